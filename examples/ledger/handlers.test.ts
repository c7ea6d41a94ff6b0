import { afterAll, beforeAll, describe, expect, inject, it } from "@effect/vitest"
import { Effect, Layer, Stream } from "effect"
import { HttpClientRequest, HttpServer } from "effect/http"
import { HttpApiMiddleware, HttpApiTest } from "effect/http-api"
import { spawn } from "node:child_process"
import * as Path from "node:path"
import { Database, Mock, Pg, PostgresError, Raw } from "simpycity"
import { Testing } from "simpycity/testing"
import { freePort, startServer } from "../../test/support/postgres.ts"
import { Account } from "./account.ts"
import { Api, Authentication } from "./api.ts"
import * as Db from "./db/ledger.ts"
import { Handlers } from "./handlers.ts"

const clientOf = (owner) =>
  HttpApiTest.groups(Api, ["accounts"]).pipe(
    Effect.map(({ accounts }) => accounts),
    Effect.provide(
      HttpApiMiddleware.layerClient(Authentication, ({ next, request }) =>
        next(HttpClientRequest.bearerToken(request, owner))
      )
    )
  )

const on = (database) => (title, body) =>
  it.live(title, () =>
    Effect.provide(
      Effect.gen(body),
      Layer.mergeAll(Handlers, HttpServer.layerServices).pipe(Layer.provideMerge(database()))
    )
  )

describe("with mocks", () => {
  const account = new Account({ id: 1, owner: "a", balance: 5n })
  const entry = new Db.Entry({ id: 1n, accountId: 1, amount: 5n, bookedAt: Pg.Instant.fromEpochMicroseconds(1n) })
  let conflicts = 1
  const test = on(() =>
    Mock.layer([
      Mock.on(Account.load, () => Effect.succeed(account)),
      Mock.on(Db.statement, () => Effect.succeed([entry])),
      Mock.on(Db.transfer, ({ amount }) =>
        amount > account.balance
          ? Effect.fail(new Db.InsufficientFunds({ message: "short" }))
          : conflicts-- > 0
            ? Effect.fail(new PostgresError({ code: "40001", message: "conflict" }))
            : Effect.succeed(account.with({ balance: account.balance - amount }))
      )
    ])
  )

  test("a transfer is retried after a conflict", function* () {
    const { balance } = yield* (yield* clientOf("a")).transfer({
      params: { id: 1 },
      payload: { target: 2, amount: 2n }
    })
    expect(balance).toBe(3n)
    expect(yield* Mock.transactions).toEqual(["rollback", "commit"])
    expect((yield* Mock.settings(Db.transfer)).at(-1)).toEqual({ role: "ledger_user", "ledger.owner": "a" })
  })

  test("an exception reaches the client as its typed error", function* () {
    const error = yield* Effect.flip(
      (yield* clientOf("a")).transfer({ params: { id: 1 }, payload: { target: 2, amount: 6n } })
    )
    expect(error).toBeInstanceOf(Db.InsufficientFunds)
  })

  test("a statement is streamed", function* () {
    expect(yield* Stream.runCollect(yield* (yield* clientOf("a")).statement({ params: { id: 1 } }))).toEqual([entry])
  })
})

describe("on a server", () => {
  // A server of its own, because the migrations create a role.
  let server
  beforeAll(async () => void (server = await startServer(inject("binaries"))))
  afterAll(() => server?.remove())
  const from = Path.join(import.meta.dirname, "migrations")
  const test = on(() => Testing.layer({ from, dsn: server.url, gather: true }))

  test("the busiest accounts come first, and only the caller's", function* () {
    const [a, b] = [yield* clientOf("a"), yield* clientOf("b")]
    for (const client of [a, a, b]) yield* client.open({ payload: { deposit: 5n } })
    yield* a.transfer({ params: { id: 2 }, payload: { target: 3, amount: 1n } })
    const rows = (yield* a.busiest()).map(({ account, entries }) => [account.id, account.balance, entries])
    expect(rows).toEqual([
      [2, 4n, 2],
      [1, 5n, 1]
    ])
  })

  test("concurrent transfers never overdraw, and the statement has each", function* () {
    const [a, b] = [yield* clientOf("a"), yield* clientOf("b")]
    const [source, target] = [yield* a.open({ payload: { deposit: 50n } }), yield* b.open({ payload: { deposit: 0n } })]
    const transfer = a.transfer({ params: source, payload: { target: target.id, amount: 10n } })
    const outcomes = yield* Effect.all(Array(8).fill(Effect.result(transfer)), { concurrency: 8 })
    expect(outcomes.flatMap(({ failure }) => failure?._tag ?? [])).toEqual(Array(3).fill("InsufficientFunds"))
    expect((yield* b.get({ params: target })).balance).toBe(50n)
    const entries = yield* Stream.runCollect(yield* a.statement({ params: source }))
    expect(entries.map(({ amount }) => amount)).toEqual([50n, -10n, -10n, -10n, -10n, -10n])
  })

  test("an owner sees and moves only their own money", function* () {
    const account = yield* (yield* clientOf("a")).open({ payload: { deposit: 1n } })
    const other = yield* clientOf("c")
    for (const request of [other.get, other.statement, other.transfer]) {
      const error = yield* Effect.flip(request({ params: account, payload: { target: 1, amount: 1n } }))
      expect(error).toBeInstanceOf(Db.NotFoundException)
    }
    const everything = Effect.all([Db.statement({ accountId: account.id }), Raw.many("table ledger.account")()])
    expect(yield* Database.withSettings(everything, { role: "ledger_user", "ledger.owner": "c" })).toEqual([[], []])
  })

  it.each(["the embedded layer", "DATABASE_URL"])(
    "over HTTP on %s, an error has its status and no internals",
    async (where) => {
      const port = await freePort()
      const env = { PORT: String(port), ...(where === "DATABASE_URL" && { DATABASE_URL: server.url }) }
      const service = spawn(process.execPath, ["main.ts"], {
        cwd: import.meta.dirname,
        env,
        stdio: ["ignore", "pipe", "inherit"]
      })
      const post = async (path, body, token = "a") => {
        const headers = { authorization: `Bearer ${token}`, "content-type": "application/json" }
        const response = await fetch(`http://127.0.0.1:${port}/accounts${path}`, {
          method: "POST",
          headers,
          body: JSON.stringify(body)
        })
        return [response.status, await response.json()]
      }
      try {
        await new Promise((resolve, reject) =>
          service.on("exit", reject).stdout.on("data", (text) => /Listening/.test(text) && resolve())
        )
        const [, { id }] = await post("", { deposit: "5" })
        expect(await post(`/${id}/transfers`, { target: id, amount: "6" })).toEqual([
          409,
          { _tag: "InsufficientFunds", message: `Account ${id} does not cover 6 cents.` }
        ])
        expect((await post(`/${id}/transfers`, { target: 0, amount: "1" }))[0]).toBe(404)
        expect((await post("", { deposit: "-1" }))[0]).toBe(422)
        expect((await post("", { deposit: "1" }, ""))[0]).toBe(401)
      } finally {
        service.kill("SIGKILL")
      }
    }
  )
})
