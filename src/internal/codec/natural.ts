/** The SQL type that a schema stands for by itself: its natural type. */
import { parseName, quoteName } from "../text/identifiers.ts"
import type { Shape } from "./shape.ts"

const leafTypes: Partial<Record<Shape["kind"], string>> = {
  string: "text",
  number: "float8",
  bigint: "int8",
  boolean: "bool",
  bytes: "bytea",
  date: "timestamptz",
  dateTime: "timestamptz",
  instant: "timestamptz",
  bigDecimal: "numeric",
  json: "jsonb",
  jsonText: "jsonb",
  jsonOf: "jsonb",
  map: "jsonb"
}

const rangeTypes: Record<string, string> = {
  int4: "int4range",
  int8: "int8range",
  numeric: "numrange",
  float8: "numrange",
  timestamptz: "tstzrange"
}

/** The name of the type that a schema stands for where no signature says. */
export const naturalTypeName = (shape: Shape, depth = 0): string | undefined => {
  switch (shape.kind) {
    case "number":
      return shape.integer ? "int4" : "float8"
    case "redacted":
      return naturalTypeName(shape.element(), depth)
    case "array": {
      const element = depth > 8 ? undefined : naturalTypeName(shape.element(), depth + 1)
      return element === undefined || element.endsWith("[]") ? element : `${element}[]`
    }
    case "record": {
      if (shape.pg === "range") return rangeTypes[naturalTypeName(shape.fields()[0]!.shape) ?? ""]
      const { pgType } = shape
      return shape.pg ?? (pgType === undefined ? "jsonb" : quoteName(parseName(pgType)))
    }
    default:
      return leafTypes[shape.kind]
  }
}

/** Whether the schema names its type itself, as a model with a `pgType` or an array of one does. */
export const namesItsType = (shape: Shape): boolean => naturalTypeName(shape)?.startsWith('"') ?? false

/** The natural types of these shapes, with the arrays, elements and multiranges that polymorphism may need. */
export const relatedTypeNames = (shapes: ReadonlyArray<Shape>): ReadonlyArray<string> => {
  const names = shapes.flatMap((shape) => naturalTypeName(shape)?.replace(/\[\]$/, "") ?? [])
  const related = names.flatMap((name) => {
    const bounds = Object.keys(rangeTypes).filter((bound) => rangeTypes[bound] === name)
    return bounds.length === 0 ? [name] : [name, name.replace("range", "multirange"), ...bounds]
  })
  return [...new Set(["text", ...related])].flatMap((name) => [name, `${name}[]`])
}
