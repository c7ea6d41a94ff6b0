import * as Effect from "effect/Effect"
import type { Ask } from "../catalog/ask.ts"
import { checked, refuse } from "../core/refusal.ts"
import { is } from "../text/lexer.ts"
import { lineAt, splitScript } from "../text/script.ts"
import { checkText } from "../text/strings.ts"
import type { Failure } from "../core/failure.ts"

const statementsOf = (script: string): ReadonlyArray<string> =>
  Array.from(splitScript(checkText(script)), ({ data, offset, text, tokens: [first, second] }) => {
    if (first === undefined || data !== undefined) refuse(`line ${lineAt(script, offset)} needs psql`)
    if (is(first, "begin", "start", "commit", "end", "abort") || (is(first, "rollback") && !is(second, "to"))) {
      refuse(`line ${lineAt(script, offset)} begins or ends a transaction, but the script runs in one already`)
    }
    return text
  })

/** The driver sends one statement at a time. The caller supplies the transaction. */
export const runStatements = (ask: Ask<Failure>, script: string): Effect.Effect<void, Failure> =>
  Effect.flatMap(
    checked("Arguments", "Database.runScript", () => statementsOf(script.replace(/^\ufeff/, ""))),
    (statements) => Effect.forEach(statements, (statement) => ask(statement, []), { discard: true })
  )
