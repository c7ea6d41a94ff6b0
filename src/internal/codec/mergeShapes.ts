/** The shape of a union, or of the items of a tuple. */
import { groupBy } from "../core/records.ts"
import { type Field, type Shape, unknownShape } from "./shape.ts"

type RecordShape = Shape & { readonly kind: "record" }

const mergeFields = (records: ReadonlyArray<RecordShape>): ReadonlyArray<Field> => {
  const fields = records.flatMap((record) => record.fields())
  return [...groupBy(fields, ({ key }) => key)].map(([key, same]) => {
    const shapes = same.map(({ shape }) => shape)
    const optional = same.length < records.length || shapes.some((shape) => shape.optional)
    return { key, shape: { ...mergeShapes(shapes), optional } }
  })
}

/** One shape that covers several. It is never plain, so Schema still picks among them. */
export const mergeShapes = (shapes: ReadonlyArray<Shape>): Shape => {
  const first = shapes[0] ?? unknownShape
  const common = { plain: false, nullable: shapes.some((shape) => shape.nullable) }
  if (shapes.length <= 1) return { ...first, ...common }
  const varied = { ...common, members: shapes.flatMap((shape) => shape.members ?? shape) }
  if (first.kind === "unknown" || shapes.some(({ kind }) => kind !== first.kind)) return { ...unknownShape, ...varied }
  if (first.kind === "record") {
    return { ...first, ...varied, fields: () => mergeFields(shapes.filter((shape) => shape.kind === "record")) }
  }
  if ("element" in first) {
    const element = (): Shape => mergeShapes(shapes.flatMap((shape) => ("element" in shape ? [shape.element()] : [])))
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
