/** Gives a transaction's connection to the driver, for a plain query's stream. */
import * as Deferred from "effect/Deferred"
import * as Effect from "effect/Effect"
import * as Exit from "effect/Exit"
import type * as Scope from "effect/Scope"
import type { SqlError } from "effect/sql/SqlError"
import type { Exchange } from "./exchange.ts"
import type { Level } from "./level.ts"
import type { Request } from "./request.ts"
import type { Turns, Work } from "./turns.ts"

/** Takes a turn that lasts until the scope closes. */
export const lendTurn = (
  exchange: Exchange,
  turns: Turns,
  level: Level,
  request: Omit<Request, "steps">
): Effect.Effect<void, SqlError, Scope.Scope> => {
  const { server, wire } = exchange
  const lent = Deferred.makeUnsafe<void, SqlError>()
  let isWanted = true
  let takeBack: (() => void) | undefined
  const hold: Work<void> = (done) =>
    exchange.run(level, { ...request, steps: () => [] }, (exit) => {
      if (Exit.isSuccess(exit) && isWanted) {
        wire.eavesdropper = request.listener
        // There is no telling whether it will write.
        for (const around of level.path) around.mayHaveWritten = true
        for (const { guests } of server.hostsOf(level)) guests.add(level)
        takeBack = () => {
          wire.eavesdropper = undefined
          exchange.noteStatus(level)
          done(Exit.void)
        }
      } else done(Exit.void)
      Deferred.doneUnsafe(lent, Exit.asVoid(exit))
    })
  const giveUp = Effect.sync(() => {
    isWanted = false
    takeBack?.()
  })
  return Effect.andThen(
    Effect.acquireRelease(
      Effect.sync(() => turns.submit(level, hold)),
      () => giveUp
    ),
    Deferred.await(lent)
  )
}
