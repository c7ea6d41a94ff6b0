/** `simpycity install`. */
import * as Command from "effect/cli/Command"
import * as Flag from "effect/cli/Flag"
import * as Console from "effect/Console"
import * as Effect from "effect/Effect"
import * as Option from "effect/Option"
import * as Schema from "effect/Schema"
import * as Exceptable from "../Exceptable.ts"
import { formatSql } from "../internal/exceptable/schema.ts"
import * as Raw from "../Raw.ts"
import { connect, dsn } from "./connection.ts"
import { say } from "./terminal.ts"

const print = Flag.Boolean("print").pipe(
  Flag.withDescription("Print the SQL and do not connect"),
  Flag.withDefault(false)
)

const installedFormat = Raw.option(formatSql, { returns: Schema.Int })

const installing = Effect.gen(function* () {
  const before = yield* installedFormat()
  yield* Exceptable.install
  const after = Option.getOrThrow(yield* installedFormat())
  if (Option.isNone(before)) return "Installed the exceptable schema."
  if (before.value === after) return "The exceptable schema is up to date."
  return `Upgraded the exceptable schema from ${before.value === 0 ? "the original" : `format ${before.value}`} to format ${after}.`
})

export const install = Command.make("install", { dsn, print }, (flags) =>
  flags.print
    ? Console.log(Exceptable.sql.trimEnd())
    : Effect.flatMap(Effect.provide(installing, connect(flags.dsn)), say)
).pipe(Command.withDescription("Install or upgrade the exceptable schema"))
