package_name_override: basalt_sdk
# Plain strings, as in the JSON, instead of an enum class to import for each choice.
literal_enums: true
# The generator names a local variable after the module, which clashes with the field `customer`.
class_overrides:
  Customer:
    module_name: customer_record
