/** Decides which column feeds which part of `returns`. */
import { type Attribute, extensionKind, isCursor, isJson } from "../catalog/types.ts"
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
  /** All that the result has, read or not. */
  readonly columns: ReadonlyArray<Attribute>
}

export const bareReading = (shape: Shape, column: Attribute): Reading => ({
  shape,
  bare: true,
  columns: [column],
  slots: [{ key: column.name, shape, name: column.name, type: column.type, hops: [{ index: 0, attribute: column }] }]
})

/** Whether a record schema describes the row that holds this column, and not the column's value. */
export const describesRow = (shape: Shape, column: Attribute): boolean => {
  const slots = attempt(() => slotsOf(shape, [{ ...column, isParameter: false }], ""))
  return shape.kind === "record" && !(slots instanceof Refusal) && slots.length > 0
}

/** A record of any values is the row, and a record of strings is the hstore in it. */
const describesHstore = (shape: Shape, column: Attribute): boolean =>
  extensionKind(column.type) === "hstore" &&
  (shape.kind === "map" ? shape.valueAt("").kind === "string" : !describesRow(shape, column))

/** `named` is false for a function's lone value, which has only the function's name. */
export const chooseReading = (returns: Shape | undefined, columns: ReadonlyArray<Attribute>, named = true): Reading => {
  const shape = returns ?? unknownShape
  const only = columns.length === 1 ? columns[0] : undefined
  const isRecord = shape.kind === "record" || shape.kind === "map"
  if (only !== undefined && returns !== undefined) {
    const holdsRecord = isJson(only.type) || attributesOf(only.type) !== undefined
    if (!isRecord || describesHstore(shape, only) || (holdsRecord && !(named && describesRow(shape, only))))
      return bareReading(shape, only)
  }
  if (!isRecord && !isOpen(shape)) {
    const names = columns.map(({ name }) => name).join(", ")
    refuse(
      columns.length === 0
        ? "there is no result to read. Use .void"
        : `${schemaName(shape.kind)} reads one column, but the result has ${names}. Use a model or Schema.Struct`
    )
  }
  return { shape, bare: false, slots: slotsOf(shape, columns, "the result"), columns }
}

/** Whether `returns` cannot accept a row of NULLs, which then stands for "nothing found". */
export const rejectsNullRow = ({ bare, shape, slots }: Reading): boolean => {
  if (shape.kind !== "record") return false
  const whole = bare ? slots[0]!.type : undefined
  const fields = !whole ? slots : whole.kind === "composite" ? slotsOf(shape, whole.attributes, whole.display) : []
  // In a union of records, an optional field may belong to another member than the one that accepts the row.
  return fields.some((field) => !field.shape.nullable && (shape.plain || !field.shape.optional))
}

/** The schema of one of its rows, if the slot is a cursor that is declared as an array. */
export const cursorRowOf = ({ hops, shape, type }: Slot): Shape | undefined =>
  hops.length === 1 && shape.kind === "array" && isCursor(type) ? shape.element() : undefined
