/** Runs many calls of a function as one statement. */
import * as Effect from "effect/Effect"
import { forEachEager } from "../core/eager.ts"
import { checked, contractError } from "../core/refusal.ts"
import type { Declaration } from "../plan/declaration.ts"
import type { Arguments, Plan, Statement } from "../plan/plan.ts"
import type { Row, RowReader } from "../plan/reader.ts"
import type { Session } from "../transaction/session.ts"
import { cursorPages } from "./cursors.ts"
import { textRows } from "./pages.ts"
import { decodePage, resultOf, resultOfPages } from "./results.ts"
import { type Atomically, type Call, sessionFor } from "./single.ts"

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

export const byCall = (rows: ReadonlyArray<Row>, count: number): ReadonlyArray<ReadonlyArray<Row>> => {
  const groups: Array<Array<Row>> = []
  for (let call = 0; call < count; call++) groups.push([])
  for (const row of rows) groups[callOf(row)]!.push(row)
  return groups
}

export const runBatch = (
  declaration: Declaration,
  plan: Plan,
  calls: ReadonlyArray<Arguments>,
  caller: Session,
  atomically: Atomically
): Call => {
  const { name } = declaration
  const { bindBatch, output } = plan
  if (bindBatch === undefined) {
    return Effect.fail(
      contractError("Signature", name, "batch needs a function, but this is a procedure. Call it in a loop")
    )
  }
  const resultsOf = (statement: Statement, session: Session): Call => {
    if (output._tag === "Known") {
      const { reader } = output
      return Effect.flatMap(session.queryValues(statement.sql, statement.parameters, plan.prepare), (all) => {
        const single = declaration.cardinality === "one" ? oneForEach(all, calls.length, reader) : undefined
        return single !== undefined
          ? decodePage(declaration, { rows: single, reader }, 0)
          : forEachEager(byCall(all, calls.length), (rows, call) =>
              resultOf(declaration, plan.returnsSet, { rows, reader }, call)
            )
      })
    }
    const fetched = Effect.flatMap(textRows(session, statement, plan.prepare), (all) =>
      Effect.forEach(byCall(output._tag === "Cursors" ? all : [], calls.length), (rows) =>
        cursorPages(declaration, plan, session, rows)
      )
    )
    return Effect.flatMap(fetched, (all) => forEachEager(all, (pages, call) => resultOfPages(declaration, pages, call)))
  }
  return Effect.flatMap(
    checked("Arguments", name, () => bindBatch(calls)),
    (statement) =>
      // A result that is missing or does not decode must also undo the other calls.
      plan.writes || output._tag === "Cursors"
        ? atomically(caller, (session) => resultsOf(statement, session))
        : resultsOf(statement, sessionFor(plan, caller))
  )
}
