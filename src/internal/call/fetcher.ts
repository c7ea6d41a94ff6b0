/** Sends the statements of one stream. A pull may be interrupted though the stream succeeds, so that alone cancels nothing. */
import * as Effect from "effect/Effect"
import * as Exit from "effect/Exit"
import * as Fiber from "effect/Fiber"
import type { SqlError } from "effect/sql/SqlError"
import type { Failure } from "../core/failure.ts"
import { detach, endsWithin, tidy, windDownMillis } from "../driver/deadlines.ts"
import { Connection, type Query } from "../driver/driver.ts"
import type { Answer } from "../driver/flight.ts"
import type { StreamTransaction } from "../transaction/ofStream.ts"
import type { Session } from "../transaction/session.ts"
import { closeCursor } from "./cursors.ts"

const writesProbe: Query = {
  sql: "select pg_catalog.pg_current_xact_id_if_assigned() is not null",
  text: true,
  prepare: true
}

export class Fetcher extends Connection {
  /** They go out with the next statement. */
  ahead: ReadonlyArray<Query> = []
  /** A cursor of our own that is known to be open, and the count of its transaction's rollbacks before it was. */
  declared: { readonly name: string; readonly rollbacks: number } | undefined
  private isClosed = false
  private running: Fiber.Fiber<unknown, unknown> | undefined
  private readonly session: Session
  private readonly own: StreamTransaction | undefined

  constructor(session: Session, own: StreamTransaction | undefined) {
    super()
    this.session = session
    this.own = own
  }

  send(queries: ReadonlyArray<Query>): Effect.Effect<ReadonlyArray<Answer>, SqlError> {
    return Effect.suspend(() => {
      const { ahead, own, session } = this
      const probes = own !== undefined && !own.hasWritten
      this.ahead = []
      return Effect.map(session.send([...ahead, ...queries, ...(probes ? [writesProbe] : [])]), (answers) => {
        if (probes) own.hasWritten = answers.at(-1)!.rows[0]![0] === "t"
        return answers.slice(ahead.length, ahead.length + queries.length)
      })
    })
  }

  shield<A>(statements: Effect.Effect<A, Failure>): Effect.Effect<A, Failure> {
    // Behind a buffer, the fiber that pulls outlives the cursor for a moment. Fetching from it would abort the transaction.
    if (this.isClosed) return Effect.interrupt
    return Effect.flatMap(detach(statements), (fiber) => {
      this.running = fiber
      return Fiber.join(fiber)
    })
  }

  /** Closes the cursors after whatever is running, which is cancelled if the stream has failed. */
  close(cursors: ReadonlyArray<string>, exit: Exit.Exit<unknown, unknown>): Effect.Effect<void> {
    const { running, session } = this
    this.isClosed = true
    // A cursor is gone already if it was declared in a savepoint that has been rolled back.
    const closer = session.with({ recoverable: true, reads: true })
    const closeWithNext = Effect.suspend(() => {
      const { declared } = this
      const { position } = session
      return declared && position
        ? position.transaction.postpone(position.level, `close ${declared.name}`, declared.rollbacks)
        : Effect.succeed(false)
    })
    const closing = Effect.gen(function* () {
      if (running !== undefined) {
        const ends = Exit.isSuccess(exit) ? Fiber.await(running) : endsWithin(running, windDownMillis)
        if ((yield* ends) === false) yield* Fiber.interrupt(running)
      }
      if (yield* closeWithNext) return
      for (const cursor of cursors) yield* Effect.ignore(closeCursor(closer, cursor))
    })
    // In a transaction, whatever comes next waits its turn.
    return session.inTransaction ? Effect.asVoid(detach(closing)) : tidy(closing)
  }
}
