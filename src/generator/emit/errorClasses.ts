/** Declares the error classes. */
import type { Inference } from "../inference/errors.ts"
import type { ErrorClass } from "../inference/errors/classes.ts"
import type { ClassField } from "../inference/errors/fields.ts"
import type { FieldType } from "../inference/errors/text.ts"
import { docComment, objectLiteral, propertyKey, stringLiteral } from "./syntax.ts"

export interface ErrorName {
  readonly key: string
  readonly wanted: ReadonlyArray<string>
  /** SQL does not give it this name, so it gives way to whatever SQL does name. */
  readonly madeUp: boolean
}

export const errorNames = ({ classes }: Inference): ReadonlyArray<ErrorName> =>
  classes.map(({ exception, key, wanted }) => ({ key, wanted, madeUp: exception === undefined }))

const schemas: Record<FieldType, string> = {
  string: "Schema.String",
  boolean: "Schema.Boolean",
  int: "Schema.Int",
  bigint: "Schema.BigInt",
  numeric: "Schema.String",
  float: "Schema.Number",
  json: "Schema.Json"
}

const fieldEntry = ({ name, nullable, optional, type }: ClassField): string => {
  const schema = nullable && type !== "json" ? `Schema.NullOr(${schemas[type]})` : schemas[type]
  return `${propertyKey(name)}: ${optional ? `Schema.optionalKey(${schema})` : schema}`
}

/** `nameOf` gives the TypeScript name for a class's key. */
export const emitErrors = ({ classes }: Inference, nameOf: (key: string) => string): ReadonlyArray<string> => {
  const exceptions = new Set(classes.map(({ exception }) => exception))
  // A tag also matches `Tag::…`, so no other class may have an exception's.
  const freeTag = (name: string): string => (exceptions.has(name) ? freeTag(`${name}_`) : name)
  const declared = new Set<string | undefined>()
  return classes.map((error: ErrorClass) => {
    const identifier = nameOf(error.key)
    const text = (option: "message" | "constraint" | "table" | "code" | "description"): ReadonlyArray<string> =>
      error[option] === undefined ? [] : [`${option}: ${stringLiteral(error[option])}`]
    const options = [
      ...(["message", "constraint", "table", "code"] as const).flatMap(text),
      ...(error.fields.length > 0 ? [`fields: ${objectLiteral(error.fields.map(fieldEntry), 10)}`] : []),
      // The original Exceptable allows a cycle of parents.
      ...(declared.has(error.parent) ? [`parent: ${nameOf(error.parent!)}`] : []),
      ...text("description")
    ]
    declared.add(error.key)
    const tag = stringLiteral(error.exception ?? freeTag(identifier))
    const head = `export class ${identifier} extends Exceptable.Class<${identifier}>()(${tag}`
    const rest = options.length === 0 ? "" : `, ${objectLiteral(options, head.length + 6)}`
    return `${docComment(error.doc)}${head}${rest}) {}`
  })
}
