/** The driver has no `COPY`, so on a server the rows of `COPY … FROM stdin` go as an `INSERT`. */
import { refuse } from "../../internal/core/refusal.ts"
import { quoteLiteral } from "../../internal/text/identifiers.ts"
import { is } from "../../internal/text/lexer.ts"
import type { Statement } from "./statement.ts"

type Row = Array<string | null>

const controls: Record<string, string> = { b: "\b", f: "\f", n: "\n", r: "\r", t: "\t", v: "\v" }

const code = (char: string): string => `\\u${char.charCodeAt(0).toString(16).padStart(4, "0")}`

/** Escapes by number are bytes, and several may make one character. */
const unescape = (field: string): string =>
  field.replace(/(?:\\(?:[0-7]{1,3}|x[\da-fA-F]{1,2}))+|\\([^])/g, (run, char?: string) => {
    if (char !== undefined) return controls[char] ?? char
    const numbers = run.split("\\").slice(1)
    return Buffer.from(numbers.map((n) => (n[0] === "x" ? parseInt(n.slice(1), 16) : parseInt(n, 8)))).toString()
  })

const split = (data: string, field: string, delimiter: string, read: (field: string) => string | null): Array<Row> => {
  const pattern = new RegExp(`(${field})(${code(delimiter)}|\n)`, "y")
  const text = data === "" || data.endsWith("\n") ? data : `${data}\n`
  const rows: Array<Row> = []
  for (let row: Row = []; pattern.lastIndex < text.length;) {
    const [, value, end] = pattern.exec(text) ?? refuse(`row ${rows.length + 1} of the data has no end`)
    row.push(read(value!))
    if (end !== "\n") continue
    rows.push(row)
    row = []
  }
  return rows
}

/** Nothing if there are no rows. */
export const copyAsInsert = ({ data = "", text, tokens }: Statement): string | undefined => {
  const stdin = tokens.findLastIndex((token) => is(token, "stdin"))
  const options = tokens.slice(stdin + 1).filter((token) => !is(token, "as"))
  const has = (...names: Array<string>): boolean =>
    options.some((token) => is(token, ...names) || (token.kind === "string" && names.includes(token.value)))
  const after = (name: string) => options.find((_, i) => is(options[i - 1], name))
  if (has("binary", "where", "force", "force_null", "force_not_null", "default")) {
    refuse("on a server, COPY takes only the options FORMAT, HEADER, DELIMITER, NULL, QUOTE and ESCAPE")
  }
  const isCsv = has("csv")
  const delimiter = after("delimiter")?.value ?? (isCsv ? "," : "\t")
  const nothing = after("null")?.value ?? (isCsv ? "" : "\\N")
  const quote = after("quote")?.value ?? '"'
  const [d, q, e] = [delimiter, quote, after("escape")?.value ?? quote].map(code)
  const quoted = `${q}((?:${e}[${e}${q}]|[^${q}])*)${q}`
  const [eachQuoted, eachEscaped] = [new RegExp(quoted, "g"), new RegExp(`${e}([${e}${q}])`, "g")]
  const unquote = (field: string): string =>
    field.replace(eachQuoted, (_, inner: string) => inner.replace(eachEscaped, "$1"))
  const field = isCsv ? `(?:${quoted.replace("((", "(?:(")}|[^${d}${q}\n])*` : `(?:\\\\[^]|[^\\\\${d}\n])*`
  const rows = split(data, field, delimiter, (value) =>
    value === nothing ? null : (isCsv ? unquote : unescape)(value)
  )
  const hasHeader = has("header") && !["false", "off", "0"].includes(after("header")?.value ?? "")
  const values = rows
    .slice(hasHeader ? 1 : 0)
    .map((row) => `(${row.map((value) => (value === null ? "null" : quoteLiteral(value))).join(",")})`)
  const table = text.slice(tokens[1]!.start, tokens[stdin - 1]!.start)
  return values.length === 0 ? undefined : `insert into ${table} overriding system value values ${values.join(",")}`
}
