/** Declares the error classes. */
import type { Inference } from "../inference/errors.ts"
import type { ErrorClass } from "../inference/errors/classes.ts"
import type { ClassField } from "../inference/errors/fields.ts"
import type { FieldType } from "../inference/errors/text.ts"
import type { Scalars } from "./scalars.ts"
import { docComment, objectLiteral, propertyKey, stringLiteral } from "./syntax.ts"

export interface ErrorName {
  readonly key: string
  readonly wanted: ReadonlyArray<string>
  /** SQL does not give it this name, so it gives way to whatever SQL does name. */
  readonly madeUp: boolean
}

export const errorNames = ({ classes }: Inference): ReadonlyArray<ErrorName> =>
  classes.map(({ exception, key, wanted }) => ({ key, wanted, madeUp: exception === undefined }))

/** A number has the schema that a column of its type has. JSON spells the rest in its own way. */
const schemaOf = (type: FieldType, { ofKind }: Scalars): string => {
  if (type === "string") return "Schema.String"
  if (type === "boolean") return "Schema.Boolean"
  return type === "json" ? "Schema.Json" : ofKind(type)
}

const fieldEntry = ({ name, nullable, optional, type }: ClassField, scalars: Scalars): string => {
  const value = schemaOf(type, scalars)
  const schema = nullable && type !== "json" ? `Schema.NullOr(${value})` : value
  return `${propertyKey(name)}: ${optional ? `Schema.optionalKey(${schema})` : schema}`
}

/** `nameOf` gives the TypeScript name for a class's key. */
export const emitErrors = (
  { classes }: Inference,
  nameOf: (key: string) => string,
  scalars: Scalars
): ReadonlyArray<string> => {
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
      ...(error.fields.length > 0
        ? [
            `fields: ${objectLiteral(
              error.fields.map((field) => fieldEntry(field, scalars)),
              10
            )}`
          ]
        : []),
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
