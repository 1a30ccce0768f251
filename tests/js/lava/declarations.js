// Checks JSON against the types that a published package declares, as the TypeScript compiler
// reads them. The SDK itself checks nothing, so this is what its users' code relies on.

import assert from "node:assert/strict";
import { createRequire } from "node:module";
import ts from "typescript";

export class Declarations {
  constructor(packageName) {
    const file = createRequire(import.meta.url).resolve(packageName).replace(/\.js$/, ".d.ts");
    const program = ts.createProgram([file], { strict: true, lib: ["lib.es5.d.ts"], types: [] });
    this.checker = program.getTypeChecker();
    const module = this.checker.getSymbolAtLocation(program.getSourceFile(file));
    const lava = this.checker.getAliasedSymbol(module.exports.get("Lava"));
    this.client = this.checker.getDeclaredTypeOfSymbol(lava);
  }

  checkAnswer(resource, method, answer) {
    const member = (type, name) => this.checker.getTypeOfSymbol(type.getProperty(name));
    const [signature] = member(member(this.client, resource), method).getCallSignatures();
    const promised = this.checker.getAwaitedType(signature.getReturnType());
    assert.deepEqual(this.faults(promised, answer, `${resource}.${method}()`), []);
  }

  /** Each place where `value` is not of `type`. Fields beyond the type's are allowed. */
  faults(type, value, path) {
    const { checker } = this;
    const unless = (fits) =>
      fits ? [] : [`${path} is ${JSON.stringify(value)}, not ${checker.typeToString(type)}`];
    if (type.flags & ts.TypeFlags.Unknown) return [];
    if (type.flags & ts.TypeFlags.Undefined) return unless(value === undefined);
    if (type.flags & ts.TypeFlags.Null) return unless(value === null);
    if (type.flags & ts.TypeFlags.String) return unless(typeof value === "string");
    if (type.flags & ts.TypeFlags.Number) return unless(typeof value === "number");
    if (type.flags & ts.TypeFlags.BooleanLiteral) return unless(value === (type.intrinsicName === "true"));
    if (type.isLiteral()) return unless(value === type.value);
    if (type.isUnion()) {
      const tries = type.types.map((option) => this.faults(option, value, path));
      return tries.some((faults) => faults.length === 0) ? [] : tries.flat();
    }
    assert.ok(type.flags & ts.TypeFlags.StructuredType, `${path} has a type that is not checked`);
    if (typeof value !== "object" || value === null) return unless(false);
    if (checker.isArrayType(type) !== Array.isArray(value)) return unless(false);

    const inside = (name, expected) => this.faults(expected, value[name], `${path}.${name}`);
    const ofEach = type.getNumberIndexType() ?? type.getStringIndexType();
    if (ofEach) return Object.keys(value).flatMap((name) => inside(name, ofEach));
    return type.getProperties().flatMap((field) => inside(field.name, checker.getTypeOfSymbol(field)));
  }
}
