import { type Attribute, isJson } from "../catalog/types.ts"
import { attributesOf, type Slot, slotsOf } from "../codec/fields.ts"
import { schemaName } from "../codec/mismatch.ts"
import { isOpen, type Shape, unknownShape } from "../codec/shape.ts"
import { attempt, Refusal, refuse } from "../core/refusal.ts"

/** How `returns` maps onto a result's columns. */
export interface Reading {
  readonly shape: Shape
  /** The result is the value of its one slot, not a record of them. */
  readonly bare: boolean
  readonly slots: ReadonlyArray<Slot>
}

export const bareReading = (shape: Shape, column: Attribute): Reading => ({
  shape,
  bare: true,
  slots: [{ key: column.name, shape, name: column.name, type: column.type, hops: [{ index: 0, attribute: column }] }]
})

/** Whether a record schema describes the row that holds this column, and not the column's value. */
export const describesRow = (shape: Shape, column: Attribute): boolean => {
  const slots = attempt(() => slotsOf(shape, [{ ...column, isParameter: false }], ""))
  return shape.kind === "record" && !(slots instanceof Refusal) && slots.length > 0
}

/** `named` is false for a function's lone value, which has only the function's name. */
export const chooseReading = (returns: Shape | undefined, columns: ReadonlyArray<Attribute>, named = true): Reading => {
  const shape = returns ?? unknownShape
  const only = columns.length === 1 ? columns[0] : undefined
  const isRecord = shape.kind === "record" || shape.kind === "map"
  if (only !== undefined && returns !== undefined) {
    const holdsRecord = isJson(only.type) || attributesOf(only.type) !== undefined
    if (!isRecord || (holdsRecord && !(named && describesRow(shape, only)))) return bareReading(shape, only)
  }
  if (!isRecord && !isOpen(shape)) {
    const names = columns.map(({ name }) => name).join(", ")
    refuse(
      columns.length === 0
        ? "there is no result to read. Use .void"
        : `${schemaName(shape.kind)} reads one column, but the result has ${names}. Use a model or Schema.Struct`
    )
  }
  return { shape, bare: false, slots: slotsOf(shape, columns, "the result") }
}
