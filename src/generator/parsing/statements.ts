/** Ways through the statements of a PL/pgSQL body. */
import type { Statement, Statements } from "./tree.ts"

/** The lists of statements that stand directly in this one. */
const bodiesOf = (statement: Statement): ReadonlyArray<Statements> => {
  switch (statement.kind) {
    case "block":
      return [statement.body, ...statement.handlers.map(({ body }) => body)]
    case "if":
    case "case":
      return [...statement.branches.map(({ body }) => body), statement.otherwise ?? []]
    case "loop":
      return [statement.body]
    default:
      return []
  }
}

/** These statements and all that are in them, in the order of the text. */
export const statementsIn = (statements: Statements): Statements =>
  statements.flatMap((statement) => [statement, ...bodiesOf(statement).flatMap(statementsIn)])
