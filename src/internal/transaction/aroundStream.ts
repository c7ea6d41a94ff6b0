/** `Database.transactionStream`: a transaction that commits if its stream's scope ends in success, however early. */
import * as Cause from "effect/Cause"
import type * as Context from "effect/Context"
import * as Deferred from "effect/Deferred"
import * as Effect from "effect/Effect"
import * as Exit from "effect/Exit"
import * as Fiber from "effect/Fiber"
import * as Stream from "effect/Stream"
import { detach } from "../driver/deadlines.ts"
import { awaitEnd, failToCommit, type Told } from "./earlyEnd.ts"

/** A fiber holds the transaction open, and lends its context to the stream for as long as that is pulled. */
export const inTransaction = <A, E, R, E2, R2>(
  stream: Stream.Stream<A, E, R>,
  transaction: (held: Effect.Effect<void>) => Effect.Effect<void, E2, R2>,
  writes: boolean
): Stream.Stream<A, E | E2, R | R2> =>
  Stream.unwrap(
    Effect.gen(function* () {
      const opened = yield* Deferred.make<Context.Context<never>, E2>()
      const ended = yield* Deferred.make<void>()
      const held = Effect.andThen(Deferred.complete(opened, Effect.context()), Deferred.await(ended))
      let told: Told
      const end = Effect.fnUntraced(function* (holder: Fiber.Fiber<void, E2>, exit: Exit.Exit<unknown, unknown>) {
        if (!Deferred.isDoneUnsafe(opened)) return yield* Fiber.interrupt(holder)
        if (Exit.isSuccess(exit)) yield* Deferred.succeed(ended, undefined)
        else yield* Cause.hasInterruptsOnly(exit.cause) ? Deferred.interrupt(ended) : Deferred.die(ended, exit.cause)
        yield* awaitEnd(holder, writes && Exit.isSuccess(exit) ? (error) => failToCommit(error, told) : undefined)
      })
      const holder = yield* Effect.acquireRelease(
        detach(Effect.interruptible(Effect.onError(transaction(held), (cause) => Deferred.failCause(opened, cause)))),
        end
      )
      const commit = Effect.andThen(Deferred.succeed(ended, undefined), Fiber.join(holder))
      return Stream.fromEffect(Deferred.await(opened)).pipe(
        Stream.flatMap((context) =>
          Stream.concat(Stream.provideContext(stream, context), Stream.fromEffectDrain(commit))
        ),
        Stream.tapError(() => Effect.map(Effect.fiber, (fiber) => (told = fiber)))
      )
    })
  )
