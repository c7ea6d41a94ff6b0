/** The select list of a statement, and the route by which each column travels. */
import { isJson, type PgType } from "../catalog/types.ts"
import { hasBinaryForm, unpacker } from "../codec/binary.ts"
import { decoder, needsText } from "../codec/decoder.ts"
import type { Slot } from "../codec/fields.ts"
import { isOpen } from "../codec/shape.ts"
import { shortestFloat4, type Decode } from "../codec/wire.ts"
import { at } from "../core/refusal.ts"
import { quoteIdentifier } from "../text/identifiers.ts"
import type { Declaration } from "./declaration.ts"
import type { Guards } from "./guards.ts"
import type { Output, Target } from "./plan.ts"
import { type Absence, areAllNull, cursorSource, rowReader, type SlotSource } from "./reader.ts"
import { cursorRowOf, type Reading, rejectsNullRow } from "./reading.ts"

/** How a column travels. */
interface Route {
  readonly select: (expression: string) => string
  readonly textual: boolean
  readonly unpack?: Decode | undefined
}

/** The types that the driver reads exactly, with what is left to do. Its bytes are a view of its own buffer. */
const driverReads: Partial<Record<PgType["kind"], Decode | undefined>> = {
  bool: undefined,
  int2: undefined,
  int4: undefined,
  int8: undefined,
  oid: undefined,
  float8: undefined,
  numeric: undefined,
  text: undefined,
  uuid: undefined,
  float4: shortestFloat4,
  bytea: (bytes: Uint8Array) => new Uint8Array(bytes)
}

/** A cast to text is not always the type's own output: `inet` gains a mask. `concat` is, but turns NULL into ''. */
const textRoute: Route = {
  select: (expression) => `case when pg_catalog.num_nulls(${expression}) = 0 then pg_catalog.concat(${expression}) end`,
  textual: true
}

const binaryRoute = (type: PgType, target: Target): Route => {
  const trusted = !target.customCodecs || type.kind === "text" || type.kind === "bytea"
  if (trusted && type.kind in driverReads) return { select: (e) => e, textual: false, unpack: driverReads[type.kind] }
  if (isJson(type) || type.kind === "enum") return { select: (e) => `${e}::pg_catalog.text`, textual: false }
  // As a bytea, the type's binary form passes through the driver untouched.
  const send = type.send.replace(/^pg_catalog\./, "")
  return { select: (e) => `pg_catalog.${send}(${e})`, textual: false, unpack: unpacker(type) }
}

const routeOf = ({ shape, type }: Slot, target: Target): Route => {
  if (!hasBinaryForm(type)) return textRoute
  try {
    decoder(shape, type, { textual: false, typed: false })
    return binaryRoute(type, target)
  } catch (thrown) {
    if (thrown === needsText) return textRoute
    throw thrown
  }
}

/** For a statement that calls its source of rows `r`. */
export const columnOfRow = (name: string): string => `r.${quoteIdentifier(name)}`

export interface Selection {
  readonly list: ReadonlyArray<string>
  readonly output: Output
}

export interface SelectOptions {
  readonly target: Target
  /** Receives what the selection assumes. */
  readonly guards: Guards
  /** The SQL of a result column. */
  readonly column: (name: string) => string
  /** The SQL of the composite that the columns come from, where it may be NULL. */
  readonly nullable?: string | undefined
  /** The SQL of all the columns as one row, where a row of NULLs would mean "nothing found". */
  readonly whole?: string | undefined
}

/** For a callable that gives at most one row. In a `.many`, each row is a value. */
export const wholeRow = ({ cardinality }: Declaration): string | undefined =>
  cardinality === "many" ? undefined : "row(r.*)"

/** The SQL of a column that is 1 for "nothing found", unless the columns that are read show that by themselves. */
const absenceOf = (reading: Reading, { column, nullable, whole }: SelectOptions): string | Absence => {
  const { bare, columns, slots } = reading
  if (!rejectsNullRow(reading)) return nullable === undefined ? {} : `pg_catalog.num_nulls(${nullable})`
  const columnsRead = new Set(slots.flatMap(({ hops }) => (hops.length === 1 ? hops[0].index : [])))
  if (!bare && nullable === undefined && columnsRead.size === columns.length)
    return { isNullRow: areAllNull(slots.length) }
  const row = bare ? whole && column(slots[0]!.name) : (nullable ?? whole)
  return row === undefined ? {} : `(${row} is null)::int`
}

/** Writes out the select list for a reading: only its columns, each by its fastest exact route. */
export const select = (reading: Reading, options: SelectOptions): Selection => {
  const { column, guards, target } = options
  const opensCursors = reading.slots.some(cursorRowOf)
  const columns = reading.slots.map((slot, index): SlotSource & { readonly sql: string } => {
    const { hops, name, shape, type } = slot
    const expression = hops
      .slice(1)
      .reduce((parent, hop) => `(${parent}).${quoteIdentifier(hop.attribute.name)}`, column(hops[0].attribute.name))
    for (const parent of hops.slice(0, -1)) guards.dependsOn(parent.attribute.type)
    guards.hasType(expression, type)
    guards.hasLayout(type, isOpen(shape))
    if (cursorRowOf(slot)) return { ...cursorSource(slot, index), sql: expression }
    const { select, textual, unpack } = opensCursors ? textRoute : at(name, () => routeOf(slot, target))
    const compile = (typed: boolean): Decode => at(name, () => decoder(shape, type, { textual, typed }, unpack))
    return { sql: select(expression), index, decoder: compile }
  })
  const list = columns.map(({ sql }) => sql)
  const absence = absenceOf(reading, options)
  const reader = rowReader(reading, columns, typeof absence === "string" ? { flag: list.push(absence) - 1 } : absence)
  const known = { _tag: "Known", reader } as const
  return { list, output: opensCursors ? { _tag: "Cursors", among: known } : known }
}

/** The slots that an output is known to read. */
export const slotsRead = (output: Output): ReadonlyArray<Slot> => {
  const own = output._tag === "Cursors" ? output.among : output
  return own?._tag === "Known" ? own.reader.reading.slots : []
}
