/** The schemas of types, and the declarations of models and enums. */
import type { PgType } from "../../internal/catalog/types.ts"
import { displayName } from "../../internal/text/identifiers.ts"
import type { Field } from "../client/callable.ts"
import type { Contents, Slot } from "../client/contents.ts"
import type { Model, Models } from "../client/models.ts"
import type { Names } from "../names/assign.ts"
import type { Scalars } from "./scalars.ts"
import { arrayLiteral, docComment, objectLiteral, propertyKey, stringLiteral } from "./syntax.ts"

export interface EmitContext {
  readonly models: Models
  readonly scalars: Scalars
  readonly nameOf: Names["nameOf"]
}

/** A composite that is sent may have another schema than one that is received. */
export type Direction = "sent" | "received"

/** A column may declare more than an array can have. */
const maxDimensions = 6

export const orNull = (schema: string, nullable: boolean): string =>
  nullable && schema !== "Schema.Json" && schema !== "Schema.Unknown" ? `Schema.NullOr(${schema})` : schema

export const schemaOf = (type: PgType, direction: Direction, context: EmitContext): string => {
  if ("element" in type) {
    const element = orNull(schemaOf(type.element, direction, context), type.kind === "array")
    return type.kind === "range" ? `Pg.Range(${element})` : `Schema.Array(${element})`
  }
  const model = context.models.of(type)
  return model ? context.nameOf((direction === "sent" && model.input) || model.name) : context.scalars.of(type)
}

/** `schema` is that of its values. */
export const entryWith = ({ key, name, nullable, optional, renamed }: Field, schema: string): string => {
  const value = orNull(schema, nullable)
  const annotation = renamed ? `.annotateKey({ sqlName: ${stringLiteral(name)} })` : ""
  return `${propertyKey(key)}: ${optional ? `Schema.optional(${value})` : value}${annotation}`
}

/** `names` has those that are declared apart. */
export const contentsSchema = (
  contents: Contents,
  context: EmitContext,
  names?: ReadonlyMap<Contents, string>
): string => {
  const slot = ({ contents, nullable }: Slot): string => orNull(contentsSchema(contents, context, names), nullable)
  switch (contents.kind) {
    case "json":
      return "Schema.Json"
    case "unknown":
      return "Schema.Unknown"
    case "typed":
      return schemaOf(contents.type, "received", context)
    case "array":
      return `Schema.Array(${slot(contents.element)})`
    case "jsonOf":
      return `Pg.JsonOf(${contentsSchema(contents.inner, context, names)})`
    case "struct": {
      const entries = contents.members.map(
        (member) =>
          `${propertyKey(member.key)}: ${member.optional ? `Schema.optionalKey(${slot(member)})` : slot(member)}`
      )
      return names?.get(contents) ?? `Schema.Struct(${objectLiteral(entries, 60)})`
    }
  }
}

export const fieldSchema = (
  { contents, dimensions = 1, type }: Field,
  direction: Direction,
  context: EmitContext
): string => {
  if (contents !== undefined) return contentsSchema(contents, context)
  const outer = type.kind === "array" ? Math.min(Math.max(dimensions, 1), maxDimensions) - 1 : 0
  return "Schema.Array(".repeat(outer) + schemaOf(type, direction, context) + ")".repeat(outer)
}

export const entryOf = (field: Field, direction: Direction, context: EmitContext): string =>
  entryWith(field, fieldSchema(field, direction, context))

/** A schema and its type, under one name. */
export const declareSchema = (name: string, schema: string): string =>
  `export const ${name} = ${schema}\nexport type ${name} = typeof ${name}.Type`

export const declareClass = (name: string, maker: string, entries: ReadonlyArray<string>, type?: PgType): string => {
  const options = type ? `, { pgType: ${stringLiteral(displayName(type))} }` : ""
  const fields = objectLiteral(entries, Infinity)
  return `export class ${name} extends ${maker}<${name}>(${stringLiteral(name)})(${fields}${options}) {}`
}

/** A struct with the model's fields, some of them replaced. */
export const structLike = (name: string, entries: ReadonlyArray<string>): string =>
  `Schema.Struct(${entries.length === 0 ? `${name}.fields` : objectLiteral([`...${name}.fields`, ...entries], 40)})`

const declareInput = ({ columns, input, name }: Model, context: EmitContext): ReadonlyArray<string> => {
  if (input === undefined) return []
  const entries = columns.flatMap((column) => {
    const entry = entryOf({ ...column, nullable: column.declaredNullable, optional: column.automatic }, "sent", context)
    return entry === entryOf(column, "received", context) ? [] : [entry]
  })
  const model = context.nameOf(name)
  const doc = docComment(`\`${model}\` as an argument: the model, or a plain object.`)
  return [doc + declareSchema(context.nameOf(input), structLike(model, entries))]
}

export const declareModel = (model: Model, context: EmitContext): ReadonlyArray<string> => {
  const { doc, own, parent, type } = model
  const name = context.nameOf(model.name)
  if (type.kind === "enum") {
    const labels = arrayLiteral(type.labels.map(stringLiteral), name.length + 33)
    return [docComment(doc) + declareSchema(name, `Schema.Literals(${labels})`)]
  }
  const entries = own.map((column) => docComment(column.doc) + entryOf(column, "received", context))
  const maker = parent ? `${context.nameOf(parent.name)}.extend` : "Model.Class"
  return [docComment(doc) + declareClass(name, maker, entries, type), ...declareInput(model, context)]
}
