/** What a schema asks of a value, reduced to the little that chooses a conversion. */
import * as Schema from "effect/Schema"
import * as SchemaAST from "effect/SchemaAST"
import * as SchemaParser from "effect/SchemaParser"
import {
  type ModelAnnotation,
  modelAnnotation,
  pgAnnotation,
  type PgSchemaKind,
  sqlNameAnnotation
} from "../core/annotations.ts"
import { groupBy } from "../core/records.ts"
import { representationOf } from "./mentions.ts"

export type LeafKind =
  | "string"
  | "number"
  | "bigint"
  | "boolean"
  | "bytes"
  | "date"
  | "dateTime"
  | "bigDecimal"
  | "instant"
  | "jsonText"
  | "void"

export interface Field {
  readonly key: string
  readonly shape: Shape
}

/** What a field is matched by: its key, unless `annotateKey` gave it an `sqlName`. */
export const sqlNameOf = ({ key, shape }: Field): string => {
  const given = shape.ast.context?.annotations?.[sqlNameAnnotation]
  return typeof given === "string" ? given : key
}

/** Children are lazy, because a schema for JSON may be recursive. */
type Form =
  | {
      readonly kind: LeafKind
      readonly integer?: boolean
      /** The only strings that it takes, where the schema lists them. */
      readonly literals?: ReadonlyArray<string> | undefined
      /** A string that becomes a `Date`, which would take one with no offset for local time. */
      readonly needsOffset?: boolean
    }
  /** These and `map` say too little to choose a conversion, so values take their type's default form. */
  | { readonly kind: "unknown" | "json" }
  | { readonly kind: "map"; readonly valueAt: (key: string) => Shape }
  | {
      readonly kind: "array" | "redacted" | "jsonOf"
      readonly element: () => Shape
      /** For a tuple, whose `element` covers all its items at once. */
      readonly itemAt?: ((index: number, length: number) => Shape) | undefined
    }
  | {
      readonly kind: "record"
      readonly fields: () => ReadonlyArray<Field>
      /** Makes the class instance from decoded fields, exactly as Schema does. */
      readonly construct?: ((fields: object) => object) | undefined
      readonly Model?: ModelAnnotation["Class"] | undefined
      readonly pgType?: string | undefined
      readonly pg?: PgSchemaKind | undefined
    }

/** What the encoded side of a schema asks for. */
export type Shape = Form & {
  readonly ast: SchemaAST.AST
  readonly nullable: boolean
  readonly optional: boolean
  /** At this level Schema would only check the kind (and `integer`), so a decoder can do without it. */
  readonly plain: boolean
  /** Of a union that no one conversion fits: its members, for JSON, where each value may be of another type. */
  readonly members?: ReadonlyArray<Shape> | undefined
}

type RecordShape = Shape & { readonly kind: "record" }

const make = (ast: SchemaAST.AST, form: Form, plain: boolean, nullable = false): Shape => ({
  ...form,
  ast,
  nullable,
  optional: false,
  plain
})

export const unknownShape: Shape = make(SchemaAST.unknown, { kind: "unknown" }, true, true)

export const isOpen = (shape: Shape): boolean =>
  shape.kind === "unknown" || shape.kind === "json" || shape.kind === "map"

/** Whether a value is of the schema's encoded side. */
export const isEncodedBy = ({ ast }: Shape): ((value: unknown) => boolean) =>
  SchemaParser.is(Schema.make<Schema.Codec<unknown>>(SchemaAST.toEncoded(ast)))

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

const mergeFields = (records: ReadonlyArray<RecordShape>): ReadonlyArray<Field> => {
  const fields = records.flatMap((record) => record.fields())
  return [...groupBy(fields, ({ key }) => key)].map(([key, same]) => {
    const shapes = same.map(({ shape }) => shape)
    const optional = same.length < records.length || shapes.some((shape) => shape.optional)
    return { key, shape: { ...merge(shapes), optional } }
  })
}

/** One shape that covers several. It is never plain, so Schema still picks among them. */
const merge = (shapes: ReadonlyArray<Shape>): Shape => {
  const first = shapes[0] ?? unknownShape
  const common = { plain: false, nullable: shapes.some((shape) => shape.nullable) }
  if (shapes.length <= 1) return { ...first, ...common }
  const varied = { ...common, members: shapes.flatMap((shape) => shape.members ?? shape) }
  if (first.kind === "unknown" || shapes.some(({ kind }) => kind !== first.kind)) return { ...unknownShape, ...varied }
  if (first.kind === "record") {
    return { ...first, ...varied, fields: () => mergeFields(shapes.filter((shape) => shape.kind === "record")) }
  }
  if ("element" in first) {
    const element = (): Shape => merge(shapes.flatMap((shape) => ("element" in shape ? [shape.element()] : [])))
    return { ...first, ...varied, element, itemAt: undefined }
  }
  if (first.kind === "map") return { ...first, ...varied, valueAt: () => unknownShape }
  if (first.kind === "string") {
    const lists = shapes.map((shape) => (shape.kind === "string" ? shape.literals : undefined))
    return { ...first, ...common, literals: lists.every((list) => list !== undefined) ? lists.flat() : undefined }
  }
  if (first.kind !== "number") return { ...first, ...common }
  return { ...first, ...common, integer: shapes.every((shape) => shape.kind === "number" && shape.integer) }
}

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
  const only = members.length === 1 ? members[0]! : merge(members)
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
      return merge(ast.enums.map(([, value]) => make(ast, literalForm(value), false)))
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
      const element = (): Shape => (list ? shapeOf(ast.rest[0]!) : merge([...ast.elements, ...ast.rest].map(shapeOf)))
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
