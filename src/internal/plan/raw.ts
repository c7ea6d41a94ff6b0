/** Compiles a `Raw`: its placeholders, the types of its arguments, and a select list around a query. */
import { type Attribute, isJson, type NamedTypes, type PgType } from "../catalog/types.ts"
import { fits } from "../codec/encoder.ts"
import { isText } from "../codec/mismatch.ts"
import { namesItsType, naturalTypeName } from "../codec/natural.ts"
import type { Field, Shape } from "../codec/shape.ts"
import { at, refuse } from "../core/refusal.ts"
import { is, tokenize } from "../text/lexer.ts"
import { parseTemplate } from "../text/placeholders.ts"
import { argumentsOf, type Declaration, returnsOf } from "./declaration.ts"
import { checkEnumLabels } from "./enumLabels.ts"
import { Guards, where } from "./guards.ts"
import { inputOf, parametersOf } from "./parameters.ts"
import type { Plan, Target } from "./plan.ts"
import { naturalType, requireTypeName } from "./polymorphism.ts"
import { chooseReading } from "./reading.ts"
import { columnOfRow, select, slotsRead, wholeRow } from "./select.ts"

export interface RawStatement {
  /** The arguments that it uses, as `$1` and on. */
  readonly fields: ReadonlyArray<Field>
  /** A `select` can be a subquery, a `write` can still be prepared, and `other` is neither. */
  readonly kind: "select" | "write" | "other"
  /** The SQL, with these arguments cast to their natural types. */
  readonly render: (casts: ReadonlySet<Field>) => string
}

const kindOf = (sql: string): RawStatement["kind"] => {
  const tokens = tokenize(sql)
  const [first] = tokens
  if (tokens.some((token) => is(token, ";"))) return "other"
  if (is(first, "insert", "update", "delete", "merge")) return "write"
  if (!is(first, "select", "values", "table", "with", "(")) return "other"
  const writes = tokens.some(
    (token, i) => is(token, "into") || (is(token, "update", "delete") && is(tokens[i - 1], "(", ")"))
  )
  return writes ? "write" : "select"
}

const castName = (shape: Shape): string => `${namesItsType(shape) ? "" : "pg_catalog."}${requireTypeName(shape)}`

export const parseRaw = (declaration: Declaration): RawStatement => {
  const args = argumentsOf(declaration)
  const template = parseTemplate(
    declaration.text,
    args.map(({ key }) => key)
  )
  const fields = args.filter((_, i) => template.includes(i))
  const render: RawStatement["render"] = (casts) =>
    template
      .map((part) => {
        if (typeof part === "string") return part
        const field = args[part]!
        const placeholder = `$${fields.indexOf(field) + 1}`
        if (!casts.has(field) && !namesItsType(field.shape)) return ` ${placeholder}`
        return ` (${placeholder}::${at(field.key, () => castName(field.shape))})`
      })
      .join("")
  return { fields, kind: kindOf(template.map((part) => (typeof part === "string" ? part : " $1")).join("")), render }
}

/** An argument that needs a cast where the server takes it for text or for something else, or cannot tell what it is. */
export const wantsCast = ({ shape }: Field): boolean => ![undefined, "text"].includes(naturalTypeName(shape))

export interface RawContext {
  readonly statement: RawStatement
  readonly sql: string
  /** What the server takes each parameter for, where that is known. */
  readonly inferred: ReadonlyArray<PgType | undefined>
  /** The result's columns, if the statement was described and can be wrapped in a select list of ours. */
  readonly columns: ReadonlyArray<Attribute> | undefined
  /** Otherwise their types, where the server told them. */
  readonly results: ReadonlyArray<PgType>
  /** Why the statement does not parse. It is still sent, so that its caller gets the server's whole error. */
  readonly problem: string | undefined
  readonly named: NamedTypes
  readonly target: Target
}

/** A string is sent as it is, even for JSON: a statement has no signature to say otherwise. */
const typeFor = ({ shape }: Field, inferred: PgType | undefined, named: NamedTypes): PgType => {
  if (inferred !== undefined && !(isJson(inferred) && isText(shape)) && fits(shape, inferred)) return inferred
  return naturalTypeName(shape) === undefined ? named.get("text")! : naturalType(shape, named)
}

export const compileRaw = (declaration: Declaration, context: RawContext): Plan => {
  const { columns, inferred, named, problem, results, statement, target } = context
  const guards = new Guards(true)
  const inputs = statement.fields.map((field, i) =>
    inputOf(
      field,
      at(field.key, () => typeFor(field, inferred[i], named)),
      guards
    )
  )
  const selection =
    columns &&
    select(chooseReading(returnsOf(declaration), columns), {
      target,
      guards,
      column: columnOfRow,
      whole: wholeRow(declaration)
    })
  const body = selection
    ? `select ${selection.list.join(", ")} from (select * from (${context.sql}) q offset 0) r${where(guards.conditions)}`
    : context.sql
  // A prepared statement keeps its parameters' types, so other types need other text.
  const sql = inferred.length === 0 ? body : `${body} /* ${inferred.map((type) => type?.oid).join()} */`
  const output = selection?.output ?? { _tag: declaration.cardinality === "void" ? "Ignored" : "Described" }
  return {
    bind: (values) => ({ sql, parameters: parametersOf(inputs, values) }),
    output,
    likelyTypes: [...results, ...named.values()],
    returnsSet: true,
    writes: true,
    selects: statement.kind === "select",
    prepare: statement.kind !== "other",
    precheck: selection ? undefined : guards.statement,
    verify: () => (problem === undefined ? checkEnumLabels(slotsRead(output)) : refuse(problem))
  }
}
