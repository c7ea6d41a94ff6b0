import * as Effect from "effect/Effect"
import { checked } from "../core/refusal.ts"
import type { Declaration } from "../plan/declaration.ts"
import type { Arguments, Plan, Statement } from "../plan/plan.ts"
import type { Failure, Untyped } from "../core/failure.ts"
import { cursorPages, describedPage, precheck, textRows } from "./pages.ts"
import type { Site } from "./planCache.ts"
import { type Page, resultOf, resultOfPages } from "./results.ts"

/** Runs an effect in a transaction, or in a savepoint of the caller's. */
export type Atomically = (effect: Untyped) => Untyped

/** A cursor lives only as long as the transaction that opened it. */
const followCursors = (declaration: Declaration, plan: Plan, statement: Statement, site: Site): Untyped =>
  site
    .lease((connection) =>
      precheck(plan, connection).pipe(
        Effect.andThen(textRows(connection, statement, plan.prepare)),
        Effect.flatMap((rows) => cursorPages(declaration, plan, connection, rows))
      )
    )
    .pipe(Effect.flatMap((pages) => resultOfPages(declaration, pages)))

export const runCall = (
  declaration: Declaration,
  plan: Plan,
  args: Arguments,
  site: Site,
  atomically: Atomically
): Untyped =>
  Effect.flatMapEager(
    checked("Arguments", declaration.name, () => plan.bind(args)),
    (statement) => {
      const { output, prepare, returnsSet } = plan
      if (output._tag === "Known") {
        return Effect.flatMap(
          site.lease((connection) => connection.queryValues(statement.sql, statement.parameters, prepare)),
          (rows) => resultOf(declaration, returnsSet, { rows, reader: output.reader })
        )
      }
      if (output._tag === "Cursors") {
        const following = followCursors(declaration, plan, statement, site)
        return site.inTransaction ? following : atomically(following)
      }
      const fetched = site.lease((connection) =>
        Effect.flatMapEager(precheck(plan, connection), (): Effect.Effect<Page | undefined, Failure> =>
          output._tag === "Described"
            ? describedPage(declaration, plan, connection, statement, prepare)
            : Effect.as(textRows(connection, statement, prepare), undefined)
        )
      )
      return Effect.flatMap(fetched, (page) => resultOf(declaration, returnsSet, page))
    }
  )
