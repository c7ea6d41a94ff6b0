/** Runs one call with its plan. */
import * as Effect from "effect/Effect"
import type { RowNotFound } from "../core/errors.ts"
import type { Failure } from "../core/failure.ts"
import { checked } from "../core/refusal.ts"
import type { Declaration } from "../plan/declaration.ts"
import type { Arguments, Plan } from "../plan/plan.ts"
import type { Session } from "../transaction/session.ts"
import { callWithCursors } from "./cursors.ts"
import { describedPage, precheck, textRows } from "./pages.ts"
import { type Page, resultOf, resultOfPages } from "./results.ts"

/** A call, before its failure is matched with the declared errors. It needs the services that its schemas need. */
export type Call<A = unknown> = Effect.Effect<A, Failure | RowNotFound, unknown>

/** Runs `use` in a transaction, or in a savepoint of the caller's. */
export type Atomically = <A>(caller: Session, use: (session: Session) => Call<A>) => Call<A>

/** A statement that cannot write need not be watched when it runs beside a nested transaction. */
export const sessionFor = ({ writes }: Plan, session: Session): Session =>
  session.inTransaction && !writes ? session.with({ reads: true }) : session

export const runCall = (
  declaration: Declaration,
  plan: Plan,
  args: Arguments,
  caller: Session,
  atomically: Atomically
): Call =>
  Effect.flatMapEager(
    checked("Arguments", declaration.name, () => plan.bind(args)),
    (statement): Call => {
      const { output, prepare, returnsSet } = plan
      const session = sessionFor(plan, caller)
      if (output._tag === "Known") {
        return Effect.flatMap(
          session.send([{ sql: statement.sql, parameters: statement.parameters, prepare }]),
          ([answer]) => resultOf(declaration, returnsSet, { rows: answer!.rows, reader: output.reader })
        )
      }
      if (output._tag === "Cursors") {
        // A cursor lives only as long as the transaction that opened it.
        const follow = (inside: Session): Call =>
          Effect.flatMap(callWithCursors(declaration, plan, inside, statement), (pages) =>
            resultOfPages(declaration, pages)
          )
        return session.inTransaction ? follow(session) : atomically(session, follow)
      }
      const fetched = Effect.flatMapEager(precheck(plan, session), (): Effect.Effect<Page | undefined, Failure> =>
        output._tag === "Described"
          ? describedPage(declaration, plan, session, statement, prepare)
          : Effect.as(textRows(session, statement, prepare), undefined)
      )
      return Effect.flatMap(fetched, (page) => resultOf(declaration, returnsSet, page))
    }
  )
