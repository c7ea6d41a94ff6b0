import { expect, it } from "@effect/vitest"
import { Cause, Effect, Option, Redacted, Schema, Stream } from "effect"
import { Database, Exceptable, Mock, Model, PostgresError, Procedure, Query, Raw } from "simpycity"
import { breaks, fails, gives } from "./support/database.ts"

const { Int } = Schema
class Taken extends Exceptable.Class<Taken>()("Taken") {}
class User extends Model.Class<User>("User")({ id: Int }) {}

const load = Procedure.one("load", { args: { id: Int }, returns: User, errors: [Taken] })
const find = Query.option("users", { returns: User })
const numbers = Raw.many("select $1", { args: { n: Int }, returns: Int })
const fixture = new User({ id: 1 })

const layer = Mock.layer([
  Mock.on(load, ({ id }) => (id === 0 ? Effect.fail(new Taken({ message: "no" })) : Effect.succeed(new User({ id })))),
  Mock.on(find, () => Effect.succeedSome(fixture)),
  Mock.on(numbers, ({ n }) => Effect.succeed([1, 2, 6 / n]))
])
const test = (name, body) => it.effect(name, () => Effect.provide(Effect.gen(body), layer))

test("a handler answers calls, batches, streams and positional calls", function* () {
  yield* gives(load.positional("id")(2), new User({ id: 2 }))
  yield* gives(load.batch([{ id: 3 }, { id: 4, extra: true }]), [new User({ id: 3 }), new User({ id: 4 })])
  yield* gives(Stream.runCollect(numbers.stream({ n: 2 }, { batchSize: 2 })), [1, 2, 3])
  yield* fails(load({ id: 0 }), "Taken")
  yield* gives(Mock.calls(load), [{ id: 2 }, { id: 3 }, { id: 4 }, { id: 0 }])
})

it.effect("withErrors shares the handler, whose server errors are matched as a server's are", () => {
  class Late extends Exceptable.Class<Late>()("Late", { message: "% days late" }) {}
  class Twice extends Exceptable.Class<Twice>()("Twice", { constraint: ["a", "key"], table: "users" }) {}
  const raised = [
    new PostgresError({ code: "P0001", message: "3 days late" }),
    new PostgresError({ code: "23505", message: "duplicate", constraint: "key", schema: "public", table: "users" })
  ]
  const strict = load.withErrors([Late, Twice])
  return Effect.gen(function* () {
    yield* fails(strict({ id: 0 }), "Late", { message: "3 days late" })
    yield* fails(strict({ id: 1 }), "Twice")
    yield* fails(load({ id: 0 }), "PostgresError")
    expect(yield* Mock.calls(strict)).toHaveLength(3)
  }).pipe(Effect.provide(Mock.layer([Mock.on(load, ({ id }) => Effect.fail(raised[id]))])))
})

test("each build of the layer has its own record", function* () {
  yield* gives(Mock.calls(load), [])
})

test("arguments and results are validated", function* () {
  yield* breaks(load({ id: "1" }), "Arguments")
  yield* breaks(load.batch([{ id: 1 }, {}]), "Arguments", /\[1\].id/)
  yield* breaks(numbers({ n: 4 }), "Result", /\[2\]: Expected an integer/)
  yield* gives(Mock.calls(load), [])
})

test("models come back clean, and the handler's own stay as they were", function* () {
  expect([Option.getOrThrow(yield* find()), fixture].map(Model.isDirty)).toEqual([false, true])
})

test("a call with no handler dies, naming the callable", function* () {
  const { cause } = yield* Effect.exit(Procedure.void("app.forgotten")())
  expect(Cause.hasDies(cause)).toBe(true)
  expect(Cause.pretty(cause)).toContain("app.forgotten")
})

test("transactions are recorded, retried and checked as on a server", function* () {
  yield* Database.transaction(Effect.ignore(Database.transaction(load({ id: 0 }))))
  yield* gives(Mock.transactions, ["rollback", "commit"])
  yield* fails(
    Database.transaction(Effect.fail(new PostgresError({ code: "40001", message: "" })), { retry: 1 }),
    "PostgresError"
  )
  yield* gives(Mock.transactions, ["rollback", "commit", "rollback", "rollback"])
  yield* breaks(Database.transaction(Database.transaction(Effect.void, { isolation: "serializable" })), "Arguments")
})

test("each call's settings are recorded, and the inner wins", function* () {
  const token = Redacted.make("t")
  const inner = Database.withSettings(load.batch([{ id: 1 }]), { ROLE: "admin" })
  const body = Effect.all([load({ id: 1 }), Database.transaction(inner, { settings: { "app.id": 7 } })])
  yield* Effect.all([Database.withSettings(body, { role: "member", "app.token": token }), load({ id: 1 })])
  yield* gives(Mock.settings(load), [
    { role: "member", "app.token": token },
    { ROLE: "admin", "app.token": token, "app.id": 7 },
    {}
  ])
  yield* gives(Mock.transactions, ["commit"])
  yield* breaks(Database.withSettings(Effect.void, { role: null }), "Arguments", /role/)
})

test("an application's set-up succeeds", function* () {
  const setUp = [Exceptable.install, Exceptable.register(Taken), Database.verify([load]), Database.refresh]
  yield* gives(Effect.all(setUp), [undefined, undefined, undefined, undefined])
})
