/** Checked by `tsc`, never run. */
import { Context, Effect, Redacted } from "effect"
import { expectTypeOf } from "vitest"
import { type ContractError, Database, Mock, Procedure } from "simpycity"

class Audit extends Context.Service<Audit, { readonly record: (text: string) => Effect.Effect<void> }>()("Audit") {}

declare const work: Effect.Effect<number, "own">
const settings = { role: "member", "app.id": 7n, "app.token": Redacted.make("t") }

type Set = Effect.Effect<number, "own" | ContractError, Database.Database>
expectTypeOf(Database.withSettings(work, settings)).toEqualTypeOf<Set>()
expectTypeOf(work.pipe(Database.withSettings(settings))).toEqualTypeOf<Set>()

// @ts-expect-error A role that may be missing would leave the statement with the login's own.
Database.withSettings(work, { role: undefined })

expectTypeOf(Database.onNotice(work, ({ message }) => Effect.log(message))).toEqualTypeOf<
  Effect.Effect<number, "own", Database.Database>
>()
expectTypeOf(work.pipe(Database.onNotice(({ message }) => Audit.use(({ record }) => record(message))))).toEqualTypeOf<
  Effect.Effect<number, "own", Audit | Database.Database>
>()

// @ts-expect-error The statement may have committed, so its handler cannot fail it.
Database.onNotice(work, () => Effect.fail("no"))

expectTypeOf(Mock.settings(Procedure.void("f"))).toEqualTypeOf<
  Effect.Effect<ReadonlyArray<Database.Settings>, never, Database.Database>
>()
