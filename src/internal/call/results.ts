/** From rows to what the caller gets: decoded, and counted as the constructor says. */
import * as Effect from "effect/Effect"
import * as Option from "effect/Option"
import * as Schema from "effect/Schema"
import * as SchemaParser from "effect/SchemaParser"
import { type ContractError, RowNotFound } from "../core/errors.ts"
import { contractError, describeProblem, explain, type Problem } from "../core/refusal.ts"
import { markAllClean } from "../core/tracking.ts"
import type { Declaration } from "../plan/declaration.ts"
import type { Page, Row, RowReader } from "../plan/reader.ts"
import { orContractError } from "../failure/schemaIssues.ts"

export type { Page }

type Decoding<A> = Effect.Effect<A, ContractError, unknown>

const describe = ({ reading }: RowReader, encoded: unknown, { message, path }: Problem): string => {
  const [first, ...rest] = path
  const column = reading.bare ? reading.slots[0]!.name : reading.slots.find(({ key }) => key === first)?.name
  const value = path.reduce((parent, step) => (parent as Record<PropertyKey, unknown> | undefined)?.[step], encoded)
  const hint = value === null ? ", but it is NULL. Allow that with Schema.NullOr" : ""
  const located = column === undefined ? path : [column, ...(reading.bare ? path : rest)]
  return describeProblem("column", { message: message + hint, path: located })
}

/** `call` is an index in a batch. */
const subjectOf = ({ name }: Declaration, call: number | undefined): string =>
  call === undefined ? name : `${name}, call ${call + 1}`

const schemaDecoder = (reader: RowReader): ((subject: string, row: Row) => Decoding<unknown>) => {
  const parse = SchemaParser.decodeUnknownEffect(Schema.make<Schema.Codec<unknown>>(reader.reading.shape.ast))
  return (subject, row) => {
    try {
      const encoded = reader.encoded(row)
      return orContractError(parse(encoded), "Result", subject, (problem) => describe(reader, encoded, problem)).pipe(
        Effect.tap((value) => Effect.sync(() => markAllClean(value)))
      )
    } catch (thrown) {
      return Effect.fail(contractError("Result", subject, explain(thrown, "column")))
    }
  }
}

/** By the fast route as far as it goes, and from there through Schema. `before` rows came earlier. */
export const decodePage = (
  declaration: Declaration,
  { reader, rows }: Page,
  before: number,
  call?: number
): Decoding<Array<unknown>> => {
  const values: Array<unknown> = []
  try {
    for (const row of rows) values.push(reader.decode(row))
    return Effect.succeed(values)
  } catch {
    const first = before + values.length + 1
    const decode = schemaDecoder(reader)
    const rest = Effect.forEach(rows.slice(values.length), (row, i) =>
      decode(`${subjectOf(declaration, call)}, row ${first + i}`, row)
    )
    return Effect.map(rest, (decoded) => values.concat(decoded))
  }
}

/** Whether the page is the one NULL that stands for "nothing found". */
export const isNothing = ({ cardinality }: Declaration, returnsSet: boolean, { reader, rows }: Page): boolean =>
  rows.length === 1 && !(returnsSet && cardinality === "many") && reader.isAbsent(rows[0]!)

/** What the caller gets, by the declared constructor. */
export const resultOf = (
  declaration: Declaration,
  returnsSet: boolean,
  page: Page | undefined,
  call?: number
): Effect.Effect<unknown, ContractError | RowNotFound, unknown> => {
  const { cardinality } = declaration
  if (cardinality === "void") return Effect.void
  if (page === undefined || page.rows.length === 0 || isNothing(declaration, returnsSet, page)) {
    if (cardinality === "one") return Effect.fail(new RowNotFound({ callable: declaration.name }))
    return cardinality === "many" ? Effect.succeed([]) : Effect.succeedNone
  }
  if (cardinality === "many") return decodePage(declaration, page, 0, call)
  if (page.rows.length > 1) {
    return Effect.fail(
      contractError(
        "TooManyRows",
        subjectOf(declaration, call),
        `.${cardinality} found several rows. Use .many, or narrow it`
      )
    )
  }
  return Effect.mapEager(decodePage(declaration, page, 0, call), (values) =>
    cardinality === "one" ? values[0] : Option.some(values[0])
  )
}

/** As `resultOf`, for the rows of any number of cursors. */
export const resultOfPages = (
  declaration: Declaration,
  pages: ReadonlyArray<Page>,
  call?: number
): Effect.Effect<unknown, ContractError | RowNotFound, unknown> => {
  const filled = pages.filter(({ rows }) => rows.length > 0)
  if (filled.length > 1 && declaration.cardinality === "many") {
    return Effect.map(
      Effect.forEach(filled, (page) => decodePage(declaration, page, 0, call)),
      (values) => values.flat()
    )
  }
  return resultOf(declaration, true, filled[0] && { ...filled[0], rows: filled.flatMap(({ rows }) => rows) }, call)
}
