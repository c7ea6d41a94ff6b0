/** Reads a schema's syntax tree into its shape. */
import * as SchemaAST from "effect/SchemaAST"
import { type ModelAnnotation, modelAnnotation, pgAnnotation, type PgSchemaKind } from "../core/annotations.ts"
import { representationOf } from "./mentions.ts"
import { mergeShapes } from "./mergeShapes.ts"
import { type Field, type Form, type LeafKind, type Shape, unknownShape } from "./shape.ts"

const make = (ast: SchemaAST.AST, form: Form, plain: boolean, nullable = false): Shape => ({
  ...form,
  ast,
  nullable,
  optional: false,
  plain
})

const isIntCheck = (check: SchemaAST.Check<unknown>): boolean =>
  check._tag === "Filter" && representationOf(check.annotations) === "effect/schema/isInt"

const impliesInt = (check: SchemaAST.Check<unknown>): boolean =>
  check._tag === "FilterGroup" ? check.checks.some(impliesInt) : isIntCheck(check)

const declaredKinds = new Map<unknown, LeafKind | "json">([
  ["effect/schema/Date", "date"],
  ["effect/schema/DateTimeUtc", "dateTime"],
  ["effect/schema/BigDecimal", "bigDecimal"],
  ["effect/schema/Uint8Array", "bytes"],
  ["effect/schema/Json", "json"],
  ["effect/schema/MutableJson", "json"],
  ["instant", "instant"]
])

const literalForm = (literal: unknown): Form =>
  typeof literal === "number"
    ? { kind: "number", integer: Number.isInteger(literal) }
    : typeof literal === "string"
      ? { kind: "string", literals: [literal] }
      : { kind: typeof literal as "bigint" | "boolean" }

const unionShape = (ast: SchemaAST.Union, bare: boolean): Shape => {
  const isNull = (type: SchemaAST.AST): boolean => type._tag === "Null" && !type.encoding && !type.checks
  const members = ast.types.filter((type) => !isNull(type) && (type._tag !== "Undefined" || type.encoding)).map(shapeOf)
  const nullable = ast.types.some(isNull)
  const only = members.length === 1 ? members[0]! : mergeShapes(members)
  const plain = bare && only.plain && !(nullable && only.nullable)
  return { ...only, nullable: nullable || only.nullable, plain }
}

/** `rest` is the repeated item, then those that follow it. */
const tupleItem =
  ({ elements, rest }: SchemaAST.Arrays) =>
  (index: number, length: number): Shape => {
    const item = elements[index] ?? rest[Math.max(0, rest.length - (length - index))]
    return item === undefined ? unknownShape : shapeOf(item)
  }

const mapValue =
  ({ indexSignatures, propertySignatures }: SchemaAST.Objects) =>
  (key: string): Shape => {
    const only = indexSignatures.length === 1 ? indexSignatures[0] : undefined
    const signature = propertySignatures.find(({ name }) => name === key) ?? only
    return signature === undefined ? unknownShape : shapeOf(signature.type)
  }

const ownShape = (ast: SchemaAST.AST): Shape => {
  const bare = ast.checks === undefined && !("encodingChecks" in ast && ast.encodingChecks)
  const pg = ast.annotations?.[pgAnnotation] as PgSchemaKind | undefined
  switch (ast._tag) {
    case "String":
      return make(ast, { kind: pg === "jsonText" ? pg : "string" }, bare)
    case "TemplateLiteral":
      return make(ast, { kind: "string" }, false)
    case "Number": {
      const checks = ast.checks ?? []
      return make(ast, { kind: "number", integer: checks.some(impliesInt) }, checks.every(isIntCheck))
    }
    case "BigInt":
      return make(ast, { kind: "bigint" }, bare)
    case "Boolean":
      return make(ast, { kind: "boolean" }, bare)
    case "Literal":
      return make(ast, literalForm(ast.literal), false)
    case "Enum":
      return mergeShapes(ast.enums.map(([, value]) => make(ast, literalForm(value), false)))
    case "Void":
    case "Undefined":
      return make(ast, { kind: "void" }, bare)
    case "Unknown":
    case "Any":
    case "Null":
      return make(ast, { kind: "unknown" }, bare && ast._tag !== "Null", true)
    case "Union": {
      if (pg !== "jsonOf") return unionShape(ast, bare)
      const inner = shapeOf(ast.types[0]!)
      return make(ast, { kind: pg, element: () => inner }, false, inner.nullable)
    }
    case "Suspend":
      return { ...shapeOf(ast.thunk()), plain: false }
    case "Arrays": {
      const list = ast.elements.length === 0 && ast.rest.length === 1
      const element = (): Shape =>
        list ? shapeOf(ast.rest[0]!) : mergeShapes([...ast.elements, ...ast.rest].map(shapeOf))
      return make(ast, { kind: "array", element, itemAt: list ? undefined : tupleItem(ast) }, bare && list)
    }
    case "Objects": {
      if (ast.indexSignatures.length > 0) return make(ast, { kind: "map", valueAt: mapValue(ast) }, false)
      const properties = ast.propertySignatures
      const fields = (): ReadonlyArray<Field> =>
        properties.map(({ name, type }) => ({ key: String(name), shape: shapeOf(type) }))
      const plain = bare && properties.every(({ name }) => typeof name === "string")
      return make(ast, { kind: "record", fields, pg }, plain)
    }
    case "Declaration": {
      const id = pg ?? representationOf(ast.annotations)
      if (id === "effect/schema/Redacted") {
        return make(ast, { kind: "redacted", element: () => shapeOf(ast.typeParameters[0]!) }, false)
      }
      const kind = declaredKinds.get(id) ?? "unknown"
      return make(ast, { kind }, bare && kind !== "json" && kind !== "unknown", kind === "json")
    }
    default:
      return make(ast, { kind: "unknown" }, false)
  }
}

/** A class is a declaration whose one link leads to its own struct, through its own constructor. */
const constructorOf = (ast: SchemaAST.AST): ((fields: object) => object) | undefined => {
  if (ast._tag !== "Declaration" || ast.encoding?.length !== 1 || ast.checks || ast.encodingChecks) return undefined
  const { to, transformation } = ast.encoding[0]
  const isClass = ast.annotations?.["~constructor"] !== undefined && to === ast.typeParameters[0]
  return isClass && transformation._tag === "Transformation" && transformation.decode._tag === "Transform"
    ? transformation.decode.transform
    : undefined
}

const compute = (ast: SchemaAST.AST): Shape => {
  if (ast.encoding === undefined) return { ...ownShape(ast), ast, optional: SchemaAST.isOptional(ast) }
  const encoded = shapeOf(ast.encoding.at(-1)!.to)
  if (encoded.kind === "string" && representationOf(ast.annotations) === "effect/schema/Date") {
    return { ...encoded, ast, plain: false, needsOffset: true }
  }
  if (encoded.kind !== "record") return { ...encoded, ast, plain: false }
  const construct = constructorOf(ast)
  const model = ast.annotations?.[modelAnnotation] as ModelAnnotation | undefined
  const pgType = model?.pgType ?? encoded.pgType
  return { ...encoded, ast, construct, Model: model?.Class, pgType, plain: encoded.plain && construct !== undefined }
}

const shapes = new WeakMap<SchemaAST.AST, Shape>()

export const shapeOf = (ast: SchemaAST.AST): Shape => {
  const shape = shapes.get(ast) ?? compute(ast)
  shapes.set(ast, shape)
  return shape
}
