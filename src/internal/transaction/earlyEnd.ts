/** What is said when a stream ends early and its writes are not kept. */
import * as Effect from "effect/Effect"

/**
 * A stream that is ended early has no pull left to fail, yet must not pass for committed. So it dies, unless it has
 * already given an error, which its consumer may have handled.
 */
export const failToCommit = (error: unknown, hasFailed: boolean): Effect.Effect<void> =>
  hasFailed ? Effect.logError("A stream that was ended early could not commit", error) : Effect.die(error)

const advice =
  "Behind Stream.merge or Stream.interruptWhen, a consumer that ends early looks the same. To keep the writes, read the " +
  "stream to its end, or run all of it inside Database.transaction"

/** `undefined` is for a server that did not say in time. */
export const warnOfLostWrites = (hasWritten: boolean | undefined): Effect.Effect<void> =>
  hasWritten === false
    ? Effect.void
    : Effect.logWarning(`A stream was interrupted, so ${hasWritten ? "its" : "any"} writes were rolled back. ${advice}`)
