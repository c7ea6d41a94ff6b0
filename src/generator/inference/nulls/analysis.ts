/** Runs the analysis of one body, and gives up on one that is too deep or would take too long. */
import type { SearchPath } from "../../catalog/names.ts"
import { expressionValue } from "./expressions/expressions.ts"
import { withFormShape } from "./expressions/shapeRules.ts"
import { statementRows } from "./queries/queries.ts"
import { type Analysis, type Summary, unknownRows, type World } from "./scope.ts"
import { detach } from "./values/merging.ts"
import { unknown, type Value } from "./values/value.ts"

/** Nested loops multiply the rounds. This many expressions are far more than a real body needs. */
const maxSteps = 50_000

/** `undefined` if it gave up. */
export const analyse = (
  world: World,
  path: SearchPath,
  stale: boolean,
  resultOf: (analysis: Analysis) => Value
): Summary | undefined => {
  const expectsNull = new Set<number>()
  let steps = 0
  const analysis: Analysis = {
    ...world,
    path,
    stale,
    expectNull: ({ origins }) => origins.forEach((input) => expectsNull.add(input)),
    evaluate: (node, scope) => {
      if (++steps > maxSteps) throw new RangeError("too many steps")
      return node ? world.types.coerced(withFormShape(node, expressionValue(node, scope))) : unknown()
    },
    query: (node, scope) => (node ? statementRows(node, scope) : unknownRows)
  }
  try {
    return { result: detach(resultOf(analysis)), expectsNull }
  } catch (thrown) {
    // So is a full call stack.
    if (thrown instanceof RangeError) return undefined
    throw thrown
  }
}
