import type * as Context from "effect/Context"
import * as Deferred from "effect/Deferred"
import * as Effect from "effect/Effect"
import * as Exit from "effect/Exit"
import * as Fiber from "effect/Fiber"
import * as Stream from "effect/Stream"
import type { Untyped } from "../core/failure.ts"

/** A stream that is ended early has no way left to fail. */
export const commitOrLog = (commit: Effect.Effect<unknown, unknown>): Effect.Effect<void> =>
  Effect.ignore(commit, { log: "Error", message: "A stream that was ended early could not commit" })

/** A fiber holds the transaction open, and lends its context to the stream for as long as that is pulled. */
export const inTransaction = <A, E, R>(
  stream: Stream.Stream<A, E, R>,
  transaction: (effect: Untyped) => Untyped
): Stream.Stream<A, unknown, unknown> =>
  Stream.unwrap(
    Effect.gen(function* () {
      const opened = yield* Deferred.make<Context.Context<never>, unknown>()
      const ended = yield* Deferred.make<void>()
      const held = Effect.andThen(Deferred.complete(opened, Effect.context()), Deferred.await(ended))
      const holder = yield* Effect.forkScoped(
        Effect.onError(transaction(held), (cause) => Deferred.failCause(opened, cause))
      )
      const commit = Effect.andThen(Deferred.succeed(ended, undefined), Fiber.join(holder))
      const context = yield* Deferred.await(opened)
      yield* Effect.addFinalizer((exit) =>
        Exit.isSuccess(exit) && !Deferred.isDoneUnsafe(ended) ? commitOrLog(commit) : Effect.void
      )
      return Stream.concat(Stream.provideContext(stream, context), Stream.drain(Stream.fromEffect(commit)))
    })
  )
