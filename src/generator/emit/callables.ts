/** The declaration of a callable, and of its row. */
import { compareText } from "../../internal/text/strings.ts"
import { rowIn } from "../client/contents.ts"
import type { Resolved, Returned } from "../client/results.ts"
import {
  contentsSchema,
  declareClass,
  declareSchema,
  type EmitContext,
  entryOf,
  entryWith,
  fieldSchema,
  orNull,
  schemaOf,
  structLike
} from "./models.ts"
import { arrayLiteral, docComment, objectLiteral, textLiteral } from "./syntax.ts"

export interface CallableContext extends EmitContext {
  /** The classes of a definition's errors. */
  readonly errorsOf: (oid: number) => ReadonlyArray<string>
  /** What the module calls `Procedure`, `Query` or `Raw`. */
  readonly localName: (source: string) => string
}

interface Result {
  readonly returns?: string
  /** The declaration that `returns` names. */
  readonly row?: string
}

const changedEntries = ({ changes }: Returned, context: EmitContext): ReadonlyArray<string> =>
  changes.map((column) => entryOf(column, "received", context))

const outputEntry = (output: Returned, context: EmitContext): string => {
  const schema = output.cursor && !output.contents ? context.scalars.cursor : fieldSchema(output, "received", context)
  return entryWith(output, output.changes.length === 0 ? schema : structLike(schema, changedEntries(output, context)))
}

/** A subclass can narrow a field's type, but not widen it. */
const declareVariant = (name: string, output: Returned, context: EmitContext): string => {
  const model = schemaOf(output.type, "received", context)
  const entries = changedEntries(output, context)
  return output.changes.some(({ nullable }) => nullable)
    ? docComment(`Like \`${model}\`, but the SQL does not prove that every \`NOT NULL\` column has a value.`) +
        declareClass(name, "Model.Class", [`...${model}.fields`, ...entries], output.type.base ?? output.type)
    : declareClass(name, `${model}.extend`, entries)
}

const resultOf = ({ outputs, row }: Resolved, context: EmitContext): Result => {
  const [first] = outputs
  if (first === undefined) return {}
  const name = row && context.nameOf(row)
  const inner = outputs.length === 1 && rowIn(first.contents)
  if (name && inner && first.contents) {
    const returns = orNull(contentsSchema(first.contents, context, new Map([[inner, name]])), first.nullable)
    return { returns, row: declareSchema(name, contentsSchema(inner, context)) }
  }
  if (outputs.length === 1) {
    const returns = orNull(name ?? fieldSchema(first, "received", context), first.nullable)
    return name === undefined ? { returns } : { returns, row: declareVariant(name, first, context) }
  }
  const entries = outputs.map((output) => outputEntry(output, context))
  const struct = `Schema.Struct(${objectLiteral(entries, name === undefined ? 28 : name.length + 31)})`
  return name === undefined ? { returns: struct } : { returns: name, row: declareSchema(name, struct) }
}

export const declareCallable = (callable: Resolved, context: CallableContext): string => {
  const { cardinality, name, oid, source, tags, text } = callable
  const { returns, row } = resultOf(callable, context)
  const args = callable.args.map((field) => entryOf(field, "sent", context))
  const errors = context.errorsOf(oid).toSorted(compareText)
  const options = [
    args.length > 0 ? [`args: ${objectLiteral(args, 9)}`] : [],
    returns ? [`returns: ${returns}`] : [],
    errors.length > 0 ? [`errors: ${arrayLiteral(errors, 11)}`] : []
  ].flat()
  const head = `export const ${context.nameOf(name)} = ${context.localName(source)}.${cardinality}(${textLiteral(text)}`
  const rest = options.length === 0 ? "" : `, ${objectLiteral(options, head.length + 3)}`
  return `${row ? `${row}\n\n` : ""}${docComment(tags.text)}${head}${rest})`
}
