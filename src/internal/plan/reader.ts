/** Turns the rows of a result into values, by a reading. */
import type { Attribute } from "../catalog/types.ts"
import { assembler } from "../codec/assembler.ts"
import { isPlainRecord, slotDecoder, throughSchema } from "../codec/decoder.ts"
import type { Slot } from "../codec/fields.ts"
import type { Shape } from "../codec/shape.ts"
import { apply, type Decode } from "../codec/wire.ts"
import { at, refuse } from "../core/refusal.ts"
import { chooseReading, cursorRowOf, type Reading, rejectsNullRow } from "./reading.ts"

export type Row = ReadonlyArray<unknown>

/** Rows, and the reader for their columns. */
export interface Page {
  readonly rows: ReadonlyArray<Row>
  readonly reader: RowReader
}

/** A cell that arrives as the name of a cursor, and must be replaced by its `Page` before the row is decoded. */
export interface CursorCell {
  readonly index: number
  readonly name: string
  readonly row: Shape
}

export interface RowReader {
  readonly reading: Reading
  readonly cursors: ReadonlyArray<CursorCell>
  /** The row stands for "nothing found". */
  readonly isAbsent: (row: Row) => boolean
  /** The fast route, to the type side. Whatever it throws, `encoded` and Schema have the last word. */
  readonly decode: (row: Row) => unknown
  /** To the encoded side of `returns`. */
  readonly encoded: (row: Row) => unknown
}

/** Where a slot is in a row, and its decoder to the type side or the encoded side. */
export interface SlotSource {
  readonly index: number
  readonly decoder: (typed: boolean) => Decode
}

/** How a row shows that it stands for "nothing found". */
export interface Absence {
  /** The index of a column that is 1 where the row counts as a NULL composite. */
  readonly flag?: number | undefined
  /** It is a row of NULLs, which `returns` cannot accept. */
  readonly isNullRow?: ((row: Row) => boolean) | undefined
}

export const areAllNull =
  (width: number) =>
  (row: Row): boolean => {
    for (let i = 0; i < width; i++) if (row[i] !== null) return false
    return true
  }

export const cursorSource = ({ shape }: Slot, index: number): SlotSource => {
  const encoded = (page: Page | string | null): unknown =>
    typeof page === "string"
      ? refuse("only a Procedure or a query gives the rows of a cursor. Use Schema.String for its name")
      : page && page.rows.map((row, i) => at(i, () => page.reader.encoded(row)))
  const decoder = (): Decode => {
    const slow = throughSchema(shape, encoded)
    return (page: Page | null) => (page && shape.plain ? page.rows.map(page.reader.decode) : apply(slow, page))
  }
  return { index, decoder: (typed) => (typed ? decoder() : encoded) }
}

export const rowReader = (reading: Reading, sources: ReadonlyArray<SlotSource>, absence: Absence): RowReader => {
  const { bare, shape, slots } = reading
  const { flag, isNullRow } = absence
  const flagged = (row: Row): boolean => flag !== undefined && (row[flag] === 1 || row[flag] === "1")
  const isAbsent = isNullRow ?? flagged
  const cursors = slots.flatMap((slot, i) => {
    const row = cursorRowOf(slot)
    return row ? [{ index: sources[i]!.index, name: slot.name, row }] : []
  })
  if (bare) {
    const { decoder, index } = sources[0]!
    const { name, type } = slots[0]!
    const [typed, encoded] = [decoder(true), decoder(false)]
    const takesNull = shape.nullable && type.kind !== "composite"
    return {
      reading,
      cursors,
      isAbsent: (row) => isAbsent(row) || (!takesNull && row[index] === null),
      decode: (row) => apply(typed, row[index]),
      encoded: (row) => at(name, () => apply(encoded, row[index]))
    }
  }
  const assemble = (typed: boolean): Decode =>
    assembler(
      shape,
      slots.map(({ key, name }, i) => ({ key, name, index: sources[i]!.index, decode: sources[i]!.decoder(typed) })),
      typed
    )
  const fields = assemble(false)
  const encoded = (row: Row): unknown => (flagged(row) ? null : apply(fields, row))
  const fast = isPlainRecord(shape, slots) && !shape.nullable ? assemble(true) : throughSchema(shape, encoded)
  return { reading, cursors, isAbsent, decode: fast as RowReader["decode"], encoded }
}

const textSource = (slot: Slot): SlotSource => {
  const { index } = slot.hops[0]
  return cursorRowOf(slot)
    ? cursorSource(slot, index)
    : { index, decoder: (typed) => slotDecoder(slot, { textual: true, typed }) }
}

const isNullLiteral = ([text]: Row): boolean => /^\(,*\)$/.test(text as string)

/** For rows that arrive as text, in the server's order. */
export const describedReader = (returns: Shape | undefined, columns: ReadonlyArray<Attribute>): RowReader => {
  const reading = chooseReading(returns, columns)
  const isNullRow = !rejectsNullRow(reading) ? undefined : reading.bare ? isNullLiteral : areAllNull(columns.length)
  return rowReader(reading, reading.slots.map(textSource), { isNullRow })
}
