/** The loops of PL/pgSQL. A body is gone through until another round would change nothing that is known. */
import type { LoopHead, Statement } from "../../../parsing/tree.ts"
import { anyElement } from "../expressions/arrays.ts"
import { firstRow } from "../expressions/expressions.ts"
import { given } from "../values/conditions.ts"
import { detach, isSame, widen } from "../values/merging.ts"
import { make, mapFields, present, settle, unknown, type Value } from "../values/value.ts"
import {
  assign,
  assignRow,
  forgetFound,
  type Landing,
  type Place,
  rowsAt,
  setVariable,
  valueAt
} from "./assignments.ts"
import { joinStates, type State, type Variable } from "./variables.ts"

interface Rounds {
  /** The variable that the loop declares. */
  readonly declares?: readonly [string, Variable] | undefined
  /** From the state before a round, the one in which the body starts and the one in which the loop ends instead. */
  readonly start: (inside: Place, state: State) => readonly [body: State, end: State | undefined]
}

const roundsOf = (head: LoopHead, place: Place, entry: State): Rounds => {
  const builtin = (name: string): Variable => ({ type: place.analysis.types.builtin(name) })
  switch (head.kind) {
    case "forever":
      return { start: (_, state) => [state, undefined] }
    case "while":
      return {
        start: (_, state) => {
          const condition = valueAt(head.condition, place, state)
          const after = (outcome: "true" | "notTrue"): State => ({
            ...state,
            known: given(state.known, condition, outcome)
          })
          return [after("true"), after("notTrue")]
        }
      }
    case "integers": {
      for (const bound of head.bounds) valueAt(bound, place, entry)
      const counter = builtin("int4")
      return {
        declares: [head.variable, counter],
        start: (inside, state) => [setVariable(counter, present("integer"), inside, state), state]
      }
    }
    case "elements": {
      const array = valueAt(head.array, place, entry)
      const part = (): Value => (head.slice > 0 ? present() : head.targets.length > 1 ? unknown() : anyElement(array))
      return {
        start: (inside, state) => [head.targets.reduce((state, it) => assign(it, part(), inside, state), state), state]
      }
    }
    case "rows": {
      const { columns } = rowsAt(head.source, place, entry)
      const fresh = (): typeof columns => mapFields(columns, (value) => detach(value))
      return {
        declares: head.source.kind === "cursor" ? [head.targets[0]?.names[0] ?? "", builtin("record")] : undefined,
        start: (inside, state) => [
          assignRow(head.targets, make([], { fields: fresh() }), inside, state),
          // Without a single row, the targets are set to NULL.
          joinStates([state, assignRow(head.targets, firstRow({ columns: fresh(), some: false }), inside, entry)])
        ]
      }
    }
  }
}

export const runLoop = (
  { head, label }: Statement & { readonly kind: "loop" },
  runBody: (place: Place, state: State) => State | undefined,
  place: Place,
  entry: State
): State | undefined => {
  const { declares, start } = roundsOf(head, place, entry)
  const frame = { label, names: new Map(declares && [declares]), outer: place.frame }
  const values = new Map(entry.values)
  const widened = new Set<Variable>()
  for (;;) {
    const landing: Landing = { label, isLoop: true, exit: [], continue: [] }
    const inside = { ...place, frame, landings: [landing, ...place.landings] }
    const [body, end] = start(inside, { known: entry.known, values: new Map(values) })
    const again = joinStates([runBody(inside, body), ...landing.continue])
    let isStable = true
    for (const [variable, before] of values) {
      const after = again?.values.get(variable) ?? before
      if (after === before) continue
      const wider = widen(settle(before, entry.known), settle(after, again!.known))
      isStable &&= widened.has(variable) && isSame(before, wider)
      widened.add(variable)
      values.set(variable, wider)
    }
    if (!isStable) continue
    const exit = joinStates([end, ...landing.exit])
    return exit && forgetFound(place, exit)
  }
}
