import createClient, { type Client } from "openapi-fetch";
import type { paths } from "./schema.js";

export type * from "./schema.js";

export type Basalt = Client<paths>;

/** A client of the server at `baseUrl`. `key` is a merchant's secret key, or the admin token for `/admin`. */
export function connect(baseUrl: string, key: string): Basalt {
  return createClient<paths>({ baseUrl, headers: { Authorization: `Bearer ${key}` } });
}

/** A call that the server refused. `body` is the answer, whose form depends on the route's dialect. */
export class BasaltError extends Error {
  override readonly name = "BasaltError";

  constructor(
    readonly status: number,
    readonly body: unknown,
  ) {
    super(`basalt answered ${status}: ${JSON.stringify(body)}`);
  }
}

/** The answer to a call, which is thrown as a `BasaltError` if it is not a success. */
export async function ok<T>(call: Promise<{ data?: T; error?: unknown; response: Response }>): Promise<T> {
  const { data, error, response } = await call;
  if (data === undefined) throw new BasaltError(response.status, error);
  return data;
}
