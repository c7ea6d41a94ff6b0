/** The main job, for any runtime and any layer. */
import { Effect, Stream } from "effect"
import { deepStrictEqual, ok, strictEqual } from "node:assert"
import { readFileSync } from "node:fs"
import { Database, Raw } from "simpycity"
import { everybody, nameOf, Reserved, signUp, UsersNameKey } from "./db/app.ts"

export const names = Stream.runCollect(Stream.map(everybody.stream(), ({ name }) => name))

export const job = Effect.gen(function* () {
  yield* Database.runScript(`drop schema if exists app cascade; ${readFileSync("schema.sql", "utf8")}`)
  const ada = yield* signUp({ name: "ada" })
  deepStrictEqual([ada.name, ada.points], ["ada", 2n ** 62n])

  const reserved = yield* Effect.flip(signUp({ name: "admin" }))
  ok(reserved instanceof Reserved)
  strictEqual(reserved.message, "admin is reserved")
  const twice = Database.transaction(Effect.all([signUp({ name: "bob" }), signUp({ name: "ada" })]))
  ok((yield* Effect.flip(twice)) instanceof UsersNameKey)

  // On Bun, every Error has a numeric `column` of its own.
  const failureOf = (sql) => Effect.map(Effect.flip(Raw.void(sql)()), ({ _tag, code, column }) => [_tag, code, column])
  deepStrictEqual(yield* failureOf("select 1 / 0"), ["PostgresError", "22012", undefined])
  deepStrictEqual(yield* failureOf("insert into app.users (id) values (9)"), ["PostgresError", "23502", "name"])

  const notices = []
  yield* Raw.void("do $$ begin raise notice '%', current_setting('app.user'); end $$")().pipe(
    Database.withSettings({ "app.user": "ada" }),
    Database.onNotice(({ message }) => Effect.sync(() => notices.push(message)))
  )
  deepStrictEqual(notices, ["ada"])

  yield* Database.transaction(signUp.batch([{ name: "cy" }, { name: "di" }]))
  deepStrictEqual(yield* names, ["ada", "cy", "di"])
  deepStrictEqual(yield* Effect.forEach([1, 0, 1], (id) => nameOf({ id }), { concurrency: 3 }), ["ada", null, "ada"])
})

export const finish = (program) =>
  Effect.runPromise(Effect.timeout(program, "5 minutes")).then(() => console.log("done"))
