/** How a stream that ends early waits for its transaction, and what it says when its writes are not kept. */
import * as Effect from "effect/Effect"
import * as Exit from "effect/Exit"
import * as Fiber from "effect/Fiber"
import type * as Scope from "effect/Scope"
import { awaitInTime } from "../driver/deadlines.ts"

/** The fiber that a stream has given an error to. */
export type Told = Fiber.Fiber<unknown, unknown> | undefined

/**
 * A stream that is ended early has no pull left to fail, yet must not pass for committed. So it dies, unless its consumer
 * has had an error from it and handled that. Any other fiber may have put the error in a buffer that nobody read.
 */
export const failToCommit = (error: unknown, told: Told): Effect.Effect<void> =>
  Effect.withFiber((fiber) =>
    fiber === told ? Effect.logError("A stream that was ended early could not commit", error) : Effect.die(error)
  )

/** What a stream's failure has cost it. */
export interface Loss {
  /** Set once its writes are rolled back. */
  told: Told
  error: unknown
}

/** For the scope of a stream's consumer, which may end in success after the stream's own has ended in failure. */
export const watchForLoss: Effect.Effect<Loss, never, Scope.Scope> = Effect.acquireRelease(
  Effect.sync((): Loss => ({ told: undefined, error: undefined })),
  ({ error, told }, exit) =>
    Effect.withFiber((fiber) =>
      told === undefined || told === fiber || Exit.isFailure(exit)
        ? Effect.void
        : Effect.die(
            error ?? new Error("A stream failed after its consumer's last row, so its writes were rolled back")
          )
    )
)

/** Waits for the fiber that ends a stream's transaction, whose own deadline runs from its interruption. */
export const awaitEnd = <E>(
  ending: Fiber.Fiber<void, E>,
  report: ((error: E) => Effect.Effect<void>) | undefined
): Effect.Effect<void> =>
  Effect.flatMap(awaitInTime(Fiber.await(ending), 0), (exit) => {
    if (exit === undefined) return Fiber.interrupt(ending)
    return report === undefined ? Effect.void : Effect.catch(exit, report)
  })

const advice =
  "Behind Stream.merge or Stream.interruptWhen, a consumer that ends early looks the same. To keep the writes, read the " +
  "stream to its end, or run all of it inside Database.transaction"

/** `undefined` is for a server that did not say in time. */
export const warnOfLostWrites = (hasWritten: boolean | undefined): Effect.Effect<void> =>
  hasWritten === false
    ? Effect.void
    : Effect.logWarning(`A stream was interrupted, so ${hasWritten ? "its" : "any"} writes were rolled back. ${advice}`)
