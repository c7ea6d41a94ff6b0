/** Runs a script's statements, and takes back what they `SET` on the connection. */
import * as Effect from "effect/Effect"
import type { Failure } from "../core/failure.ts"
import { checked, refuse } from "../core/refusal.ts"
import type { Query } from "../driver/driver.ts"
import type { Answer } from "../driver/flight.ts"
import { is } from "../text/lexer.ts"
import { formatList } from "../text/literals.ts"
import { lineAt, splitScript } from "../text/script.ts"
import { checkText } from "../text/strings.ts"
import { controlIn } from "../transaction/control.ts"
import type { Session } from "../transaction/session.ts"

const statementsOf = (script: string): ReadonlyArray<Query & { readonly setsTransaction: boolean }> =>
  Array.from(splitScript(checkText(script)), ({ data, offset, text, tokens: [first, second] }) => {
    if (first === undefined || data !== undefined) refuse(`line ${lineAt(script, offset)} needs psql`)
    if (["Begin", "End"].includes(controlIn(text)?._tag ?? "")) {
      refuse(`line ${lineAt(script, offset)} begins or ends a transaction, but the script runs in one already`)
    }
    return { sql: text, text: true, setsTransaction: is(first, "set") && is(second, "transaction") }
  })

/** The server lists no custom setting, so those are looked for in the text, strings and bodies included. */
const customNamesIn = (script: string): ReadonlyArray<string> =>
  Array.from(
    script.matchAll(
      /\b(?:(?:re)?set\s+(?:session\s+|local\s+)?|set_config\s*\(\s*e?'+)((?:"?[\w$\u0080-\uffff]{1,63}"?\.){1,8}"?[\w$\u0080-\uffff]+)/gi
    ),
    ([, name]) => name!.replaceAll('"', "").toLowerCase()
  )

/** Each setting that a statement has given its value. */
const settingsSql = `
select pg_catalog.lower(name), setting from pg_catalog.pg_settings where source = 'session' and name !~ '^transaction_'
union all
select name, pg_catalog.current_setting(name, true) from pg_catalog.unnest($1::pg_catalog.text[]) name`

type Values = ReadonlyMap<string, string | null>

const valuesIn = ({ rows }: Answer): Values => new Map(rows as ReadonlyArray<[string, string | null]>)

/** The user and the role may forbid the others, so they are given up first and set last. NULL resets. */
const assignments = (names: ReadonlyArray<string>, values: Values, local: boolean): ReadonlyArray<Query> => {
  const assign = (name: string, value = values.get(name) ?? null): Query => ({
    sql: `select pg_catalog.set_config($1, $2, ${local})`,
    parameters: [name, value],
    text: true
  })
  const user = names.filter((name) => name === "session_authorization")
  const others = names.filter((name) => name !== "role" && name !== "session_authorization")
  return [
    ...user.map((name) => assign(name, null)),
    assign("role", "none"),
    ...[...others, ...user, "role"].map((name) => assign(name))
  ]
}

/** The session must be in a transaction. It is `nested` if that transaction is not the script's alone. */
export const runStatements = Effect.fnUntraced(function* (
  session: Session,
  script: string,
  nested: boolean
): Effect.fn.Return<void, Failure> {
  const statements = yield* checked("Arguments", "Database.runScript", () =>
    statementsOf(script.replace(/^\ufeff/, ""))
  )
  const local = new Set(session.settings.layers.flatMap(({ entries }) => entries.map(([name]) => name.toLowerCase())))
  const custom = [...customNamesIn(script), ...[...local].filter((name) => name.includes("."))]
  const unlisted = new Set(["role", "session_authorization", ...custom])
  const read: Query = { sql: settingsSql, parameters: [formatList([...unlisted])], text: true }
  // SET TRANSACTION must come before any query.
  const start = Math.max(
    0,
    statements.findIndex(({ setsTransaction }) => !setsTransaction)
  )
  const answers = yield* session.send([...statements.slice(0, start), read, ...statements.slice(start), read])
  const [before, after] = [valuesIn(answers[start]!), valuesIn(answers.at(-1)!)]

  // A value that is local hides the connection's own, and setting the same value again shows no change.
  const mayBeLocal = (name: string): boolean => nested || local.has(name)
  const text = script.toLowerCase()
  const names = [...new Set([...before.keys(), ...after.keys()])].filter(
    (name) => before.get(name) !== after.get(name) || (mayBeLocal(name) && text.includes(name))
  )
  if (names.length === 0) return
  const lasting: Values = new Map([...before].filter(([name]) => !mayBeLocal(name)))
  // Deferred triggers still run under the script's settings.
  yield* session.send([...assignments(names, lasting, false), ...assignments(names, nested ? before : after, true)])
})
