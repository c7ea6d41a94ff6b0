/** Builds an object or a model from the cells of a row. */
import { setOwn } from "../core/records.ts"
import { within } from "../core/refusal.ts"
import { type Construction, copyFields, markClean, validated } from "../core/tracking.ts"
import type { Shape } from "./shape.ts"
import { apply, type Decode } from "./wire.ts"

export interface Cell {
  readonly key: string
  readonly name: string
  readonly index: number
  readonly decode: Decode
}

interface Builders {
  readonly fields: (values: ReadonlyArray<unknown>) => object
  readonly fill: NonNullable<Construction["fill"]>
}

const interpreted = (cells: ReadonlyArray<Cell>): Builders => ({
  fields: (values) => {
    const fields: Record<string, unknown> = {}
    let i = 0
    try {
      for (; i < cells.length; i++) {
        const cell = cells[i]!
        setOwn(fields, cell.key, apply(cell.decode, values[cell.index]))
      }
    } catch (thrown) {
      throw within(cells[i]!.name, thrown)
    }
    return fields
  },
  fill: copyFields
})

let mayGenerate = true

/**
 * The same as code, because an engine makes a property store fast only where it always sees the same key. Keys appear in
 * it only as string literals. Where generating code is forbidden, this is tried once.
 */
const generated = (cells: ReadonlyArray<Cell>): Builders | undefined => {
  if (!mayGenerate || cells.some(({ key }) => key === "__proto__")) return undefined
  const keys = cells.map(({ key }) => JSON.stringify(key))
  const source = `"use strict"; return {
    fields: (values) => ({ ${cells.map(({ index }, i) => `${keys[i]}: decode${i}(values[${index}])`).join(", ")} }),
    fill: (model, fields) => { ${keys.map((key) => `model[${key}] = fields[${key}]`).join("; ")} }
  }`
  try {
    return new Function(...cells.map((_, i) => `decode${i}`), source)(...cells.map(({ decode }) => decode))
  } catch {
    mayGenerate = false
    return undefined
  }
}

/** Builds an object, or with `typed` the instance, from a row or composite. */
export const assembler = (shape: Shape, cells: ReadonlyArray<Cell>, typed: boolean): Decode => {
  const { fields, fill } = (typed ? generated(cells) : undefined) ?? interpreted(cells)
  if (!typed || shape.kind !== "record" || shape.construct === undefined) return fields
  const { construct, Model } = shape
  if (Model === undefined) return (values) => construct(fields(values))
  return (values) => {
    const own = fields(values)
    const model = new Model(own, { [validated]: own, fill })
    markClean(model)
    return model
  }
}
