import * as Effect from "effect/Effect"
import { identity } from "effect/Function"
import { forEachEager } from "../core/eager.ts"
import { checked, contractError } from "../core/refusal.ts"
import type { Declaration } from "../plan/declaration.ts"
import type { Arguments, Plan, Statement } from "../plan/plan.ts"
import type { Row, RowReader } from "../plan/reader.ts"
import type { Untyped } from "../core/failure.ts"
import type { Atomically } from "./single.ts"
import { cursorPages, textRows } from "./pages.ts"
import type { Site } from "./planCache.ts"
import { decodePage, resultOf, resultOfPages } from "./results.ts"

const callOf = (row: Row): number => Number(row[row.length - 1]) - 1

/** The rows in the order of their calls, if each call found exactly one. */
const oneForEach = (rows: ReadonlyArray<Row>, count: number, reader: RowReader): ReadonlyArray<Row> | undefined => {
  if (rows.length !== count) return undefined
  const ordered: Array<Row | undefined> = rows.map(() => undefined)
  for (const row of rows) {
    if (ordered[callOf(row)] !== undefined || reader.isAbsent(row)) return undefined
    ordered[callOf(row)] = row
  }
  return ordered as ReadonlyArray<Row>
}

const byCall = (rows: ReadonlyArray<Row>, count: number): ReadonlyArray<ReadonlyArray<Row>> => {
  const groups: Array<Array<Row>> = []
  for (let call = 0; call < count; call++) groups.push([])
  for (const row of rows) groups[callOf(row)]!.push(row)
  return groups
}

export const runBatch = (
  declaration: Declaration,
  plan: Plan,
  calls: ReadonlyArray<Arguments>,
  site: Site,
  atomically: Atomically
): Untyped => {
  const { name } = declaration
  const { bindBatch, output } = plan
  if (bindBatch === undefined) {
    return Effect.fail(
      contractError("Signature", name, "batch needs a function, but this is a procedure. Call it in a loop")
    )
  }
  const resultsOf = (statement: Statement): Untyped => {
    if (output._tag === "Known") {
      const { reader } = output
      return Effect.flatMap(
        site.lease((connection) => connection.queryValues(statement.sql, statement.parameters, plan.prepare)),
        (all) => {
          const single = declaration.cardinality === "one" ? oneForEach(all, calls.length, reader) : undefined
          return single !== undefined
            ? decodePage(declaration, { rows: single, reader }, 0)
            : forEachEager(byCall(all, calls.length), (rows, call) =>
                resultOf(declaration, plan.returnsSet, { rows, reader }, call)
              )
        }
      )
    }
    const fetched = site.lease((connection) =>
      Effect.flatMap(textRows(connection, statement, plan.prepare), (all) =>
        Effect.forEach(byCall(output._tag === "Cursors" ? all : [], calls.length), (rows) =>
          cursorPages(declaration, plan, connection, rows)
        )
      )
    )
    return Effect.flatMap(fetched, (all) => forEachEager(all, (pages, call) => resultOfPages(declaration, pages, call)))
  }
  // A result that is missing or does not decode must also undo the other calls.
  const together: Atomically = plan.writes || output._tag === "Cursors" ? atomically : identity
  return Effect.flatMap(
    checked("Arguments", name, () => bindBatch(calls)),
    (statement) => together(resultsOf(statement))
  )
}
