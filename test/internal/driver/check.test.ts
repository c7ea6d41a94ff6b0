import { PgClient } from "@effect/sql-pg"
import { expect, it } from "@effect/vitest"
import { Cause, Effect, Layer } from "effect"
import { Database } from "simpycity"

/** The pool opens no connection until it is used. */
const buildOn = (change) =>
  Effect.exit(
    Layer.build(
      Database.layer().pipe(
        Layer.provide(
          PgClient.layerFrom(
            Effect.map(PgClient.make({ username: "nobody" }), (sql) => Object.assign(sql, change(sql)))
          )
        )
      )
    )
  )

it.live.each([
  ["acquirer", ({ unsafe }) => ({ unsafe: (text) => Object.assign(unsafe(text), { acquirer: undefined }) })],
  ["order of statements", () => ({ withTransaction: (effect) => effect })]
])("building the layer says so if the driver lacks its %s", ([name, change]) =>
  Effect.gen(function* () {
    expect((yield* buildOn(() => ({})))._tag).toBe("Success")
    const { message } = Cause.squash((yield* buildOn(change)).cause)
    expect(message).toMatch(/internals that this version of @effect\/sql-pg/)
    expect(message).toContain(name)
  })
)
