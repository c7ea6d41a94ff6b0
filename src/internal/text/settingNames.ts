/** The settings that the server reads once, as it parses a statement. All names are in lower case. */

/** They decide what a name stands for. */
export const namingSettings: ReadonlySet<string> = new Set(["search_path", "role", "session_authorization"])

/** They decide that, or the value of a literal, or what an expression means. */
export const parsingSettings: ReadonlySet<string> = new Set([
  ...namingSettings,
  "array_nulls",
  "backslash_quote",
  "client_encoding",
  "datestyle",
  "intervalstyle",
  "lc_monetary",
  "standard_conforming_strings",
  "timezone",
  "timezone_abbreviations",
  "transform_null_equals",
  "xmloption"
])
