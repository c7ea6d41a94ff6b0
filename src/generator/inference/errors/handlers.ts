/** What the handlers of a block let through, catch, and raise again. */
import type { Handler } from "../../parsing/tree.ts"
import type { Scope } from "./analysis.ts"
import { filling, unknownArguments } from "./calls.ts"
import { type Binding, codeOf, type Failure, isCaught, slotsOf } from "./failure.ts"
import { type Passage, Place } from "./graph.ts"
import { caught, slotOf, unknownText } from "./text.ts"

/** With what a handler caught in the slots for it. The slots of parameters stay. */
const caughtBinding =
  (failure: Failure | undefined, { analysis }: Scope): Binding =>
  (slot) => {
    if (slot >= 0) return [[slot]]
    if (failure === undefined) return unknownArguments(slot)
    const code = codeOf(failure, analysis.snapshot.registry)
    if (slot === caught.code) return [code === undefined ? (failure.code ?? unknownText) : [code]]
    if (slot === caught.detail) return [failure.detail ?? []]
    return [(slot === caught.message && failure.message) || unknownText]
  }

/**
 * A handler can catch what no analysis lists, so its `SQLERRM` may be anything. But one that raises `SQLERRM` as it is
 * also raises each message that it is known to catch.
 */
const leavingHandler = (taken: Place, scope: Scope, outer: Place): Passage => {
  const { graph } = scope.analysis
  const seen = new Set<Failure>()
  return (failure) => {
    if (!slotsOf(failure).some((slot) => slot < -1)) return [failure]
    if (slotOf(failure.message ?? null) === caught.message && !seen.has(failure)) {
      seen.add(failure)
      graph.flow(taken, outer, (original) => filling(caughtBinding(original, scope), scope)(failure))
    }
    return filling(caughtBinding(undefined, scope), scope)(failure)
  }
}

/** Gives the place of the block's body. `run` runs a handler's statements, given what it has caught. */
export const handle = (
  handlers: ReadonlyArray<Handler>,
  scope: Scope,
  outer: Place,
  run: (handler: Handler, place: Place, taken: Place) => void
): Place => {
  if (handlers.length === 0) return outer
  const { graph, snapshot } = scope.analysis
  const catches = ({ conditions }: Handler, failure: Failure): boolean | undefined =>
    isCaught(conditions, codeOf(failure, snapshot.registry))
  const passes = (before: ReadonlyArray<Handler>, failure: Failure): boolean =>
    !before.some((handler) => catches(handler, failure))

  const body = new Place()
  graph.flow(body, outer, (failure) => (failure.deferred || passes(handlers, failure) ? [failure] : []))
  handlers.forEach((handler, i) => {
    const [taken, inside] = [new Place(), new Place()]
    graph.flow(body, taken, (failure) =>
      passes(handlers.slice(0, i), failure) && catches(handler, failure) !== false ? [failure] : []
    )
    graph.flow(inside, outer, leavingHandler(taken, scope, outer))
    run(handler, inside, taken)
  })
  return body
}
