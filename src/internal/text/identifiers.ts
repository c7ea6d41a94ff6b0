/** Parses and quotes the names of SQL objects. */
import { refuse } from "../core/refusal.ts"
import { is, isName, type Token, tokenize } from "./lexer.ts"
import { checkText } from "./strings.ts"

export interface QualifiedName {
  readonly schema: string | undefined
  readonly name: string
}

export interface RoutineName extends QualifiedName {
  /** What stands between the parentheses of `send(text, jsonb)`. */
  readonly argumentTypes: string | undefined
}

export const quoteIdentifier = (name: string): string => `"${name.replaceAll('"', '""')}"`

/** The `E` form reads the same whatever `standard_conforming_strings` is. */
export const quoteLiteral = (text: string): string =>
  `${text.includes("\\") ? "E" : ""}'${text.replace(/['\\]/g, "$&$&")}'`

export const quoteName = ({ name, schema }: QualifiedName): string =>
  schema === undefined ? quoteIdentifier(name) : `${quoteIdentifier(schema)}.${quoteIdentifier(name)}`

/** A name as a person writes it, quoted only where `parseName` needs that. */
export const displayName = ({ name, schema }: QualifiedName): string =>
  (schema === undefined ? [name] : [schema, name])
    .map((part) => (/^[a-z_][a-z0-9_]*$/.test(part) ? part : quoteIdentifier(part)))
    .join(".")

/** The dotted name that starts at `tokens[start]`, and the index after it. */
export const readName = (
  tokens: ReadonlyArray<Token>,
  start: number
): (QualifiedName & { readonly next: number }) | undefined => {
  const first = tokens[start]
  const second = tokens[start + 2]
  if (!isName(first)) return undefined
  return is(tokens[start + 1], ".") && isName(second)
    ? { schema: first.value, name: second.value, next: start + 3 }
    : { schema: undefined, name: first.value, next: start + 1 }
}

export const parseRoutineName = (text: string): RoutineName => {
  const tokens = tokenize(checkText(text))
  const found = readName(tokens, 0)
  const open = found && tokens[found.next]
  const close = tokens.at(-1)
  const balanced = text.split('"').length % 2 === 1
  if (!found || !balanced || found.name === "" || found.schema === "" || (open && !(is(open, "(") && is(close, ")")))) {
    return refuse(`this is not a name. Write it as SQL does: get_user, app.get_user or "Odd"."Name"`)
  }
  return { schema: found.schema, name: found.name, argumentTypes: open && text.slice(open.end, close!.start).trim() }
}

export const parseName = (text: string): QualifiedName => {
  const parsed = parseRoutineName(text)
  return parsed.argumentTypes === undefined ? parsed : refuse("the name of a table, view or type takes no parentheses")
}
