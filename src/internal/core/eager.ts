/** Skips the fiber's run loop for effects that have already succeeded. */
import * as Effect from "effect/Effect"
import * as Exit from "effect/Exit"

/** Schema and the decoders give an effect that has already succeeded whenever they can. */
export const hasSucceeded = <A, E, R>(effect: Effect.Effect<A, E, R>): effect is Exit.Success<A, E> =>
  Exit.isExit(effect) && Exit.isSuccess(effect)

/** `Effect.forEach`, as a plain loop for as long as each effect has already succeeded. */
export const forEachEager = <A, B, E, R>(
  items: ReadonlyArray<A>,
  run: (item: A, index: number) => Effect.Effect<B, E, R>
): Effect.Effect<ReadonlyArray<B>, E, R> => {
  const results: Array<B> = []
  for (const item of items) {
    const effect = run(item, results.length)
    if (hasSucceeded(effect)) {
      results.push(effect.value)
      continue
    }
    const done = results.length
    const rest = Effect.forEach(items.slice(done), (later, i) => (i === 0 ? effect : run(later, done + i)))
    return Effect.map(rest, (values) => results.concat(values))
  }
  return Effect.succeed(results)
}
