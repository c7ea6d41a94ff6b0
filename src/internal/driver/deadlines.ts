/** Waits that end even when the network has gone silent. They take real time, whatever the `Clock` of a test says. */
import * as Effect from "effect/Effect"
import * as Fiber from "effect/Fiber"

/** How long a cancelled statement, a ROLLBACK or a COMMIT may take after an interruption. */
export const cleanUpMillis = 3000

/** How long an interrupted caller waits for its ROLLBACK, before that goes on without it. */
export const lingerMillis = 500

/** Most statements end by themselves sooner than a cancel request could reach them. */
export const cancelDelayMillis = 10

/** A stream that is ended early is first interrupted, and only then told that it has succeeded. This is time for that. */
export const windDownMillis = 250

/** Starts work that an interruption of the caller does not reach. */
export const detach = <A, E, R>(effect: Effect.Effect<A, E, R>): Effect.Effect<Fiber.Fiber<A, E>, never, R> =>
  Effect.forkDetach(effect, { startImmediately: true })

/** An interruption ends the wait, and leaves the work running. */
export const shielded = <A, E, R>(effect: Effect.Effect<A, E, R>): Effect.Effect<A, E, R> =>
  Effect.flatMap(detach(effect), Fiber.join)

export const endsWithin = (fiber: Fiber.Fiber<unknown, unknown>, millis: number): Effect.Effect<boolean> =>
  Effect.callback((resume) => {
    const timer = setTimeout(() => resume(Effect.succeed(false)), millis)
    fiber.addObserver(() => {
      clearTimeout(timer)
      resume(Effect.succeed(true))
    })
  })

/** Gives `undefined` when the time is up. */
export const awaitFor = <A>(wait: Effect.Effect<A>, millis: number): Effect.Effect<A | undefined> =>
  Effect.flatMap(detach(wait), (fiber) =>
    Effect.flatMap(endsWithin(fiber, millis), (ended) => (ended ? Fiber.join(fiber) : Effect.undefined))
  )

/**
 * For clean-up, which is uninterruptible: waits as long as it takes, but only `millis` from the moment that the caller is
 * interrupted, and then gives `undefined`. That interruption takes effect when the clean-up is over.
 */
export const awaitInTime = <A>(wait: Effect.Effect<A>, millis: number): Effect.Effect<A | undefined> =>
  Effect.catchCause(Effect.interruptible(wait), () => awaitFor(wait, millis))

/** For clean-up that will happen in its turn anyway: waits for it, unless the caller is interrupted. */
export const tidy = <R>(cleanUp: Effect.Effect<unknown, unknown, R>): Effect.Effect<void, never, R> =>
  Effect.flatMap(detach(cleanUp), (fiber) => Effect.asVoid(awaitInTime(Fiber.await(fiber), 0)))
