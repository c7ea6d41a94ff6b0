import { expect } from "@effect/vitest"
import { Effect, Metric, Schema, Stream, Tracer } from "effect"
import { inspect } from "node:util"
import { Exceptable, Procedure, Query, Raw } from "simpycity"
import { scratch } from "../../support/database.ts"

class Taken extends Exceptable.Class<Taken>()("Taken", { message: "% is taken" }) {}

const db = scratch(`
  create view names as select text 'ada' as name;
  create function claim(name text) returns text language plpgsql as $$ begin
    if name ~ 'taken' then raise exception '% is taken', name using errcode = 'AP001'; end if;
    return name;
  end $$;`)

const args = { name: Schema.String }
const claim = Procedure.one("claim", { args, returns: Schema.String, errors: [Taken] })

const work = Effect.gen(function* () {
  yield* claim({ name: "private-free" })
  yield* Effect.flip(claim({ name: "private-taken" }))
  yield* claim.batch([{ name: "private-a" }, { name: "private-b" }])
  yield* Stream.runDrain(Query.many("names", { args }).stream({ name: "private-c" }))
  yield* Effect.flip(Stream.runDrain(Raw.many("select claim($1)", { args }).stream({ name: "private-taken" })))
})

db.test("spans follow OpenTelemetry's conventions, and hold no argument", function* () {
  const spans = []
  const tracer = Tracer.make({ span: (options) => spans[spans.push(new Tracer.NativeSpan(options)) - 1] })
  yield* Effect.withTracer(work, tracer)
  const ours = spans.filter(({ attributes }) => attributes.has("db.query.summary"))
  const server = {
    "db.namespace": db.name,
    "server.address": new URL(db.url).hostname,
    "server.port": Number(new URL(db.url).port || 5432)
  }
  const routine = { ...server, "db.system.name": "postgresql", "db.stored_procedure.name": "claim" }
  expect(
    ours.map(({ attributes, kind, name, status }) => [name, kind, status.exit._tag, Object.fromEntries(attributes)])
  ).toMatchObject([
    ["claim", "client", "Success", routine],
    ["claim", "client", "Failure", { ...routine, "error.type": "Taken", "db.response.status_code": "AP001" }],
    ["claim", "client", "Success", { ...routine, "db.operation.batch.size": 2 }],
    ["names", "client", "Success", { "db.collection.name": "names" }],
    ["select claim($1)", "client", "Failure", { "db.query.text": "select claim($1)", "error.type": "PostgresError" }]
  ])
  expect(inspect(ours, { depth: 12, showHidden: true })).not.toContain("private")
})

db.test("metrics count calls, their time and their failures, by routine and tag", function* () {
  const snapshot = yield* Effect.provideService(Effect.andThen(work, Metric.snapshot), Metric.MetricRegistry, new Map())
  const counts = (id) =>
    snapshot
      .filter((metric) => metric.id === id)
      .map(({ attributes, state }) => [attributes["db.query.summary"], attributes["error.type"], state.count])
  const calls = [
    ["claim", undefined, 3],
    ["names", undefined, 1],
    ["select claim($1)", undefined, 1]
  ]
  expect(counts("simpycity.calls")).toEqual(calls)
  expect(counts("db.client.operation.duration")).toEqual(calls)
  expect(counts("simpycity.failures")).toEqual([
    ["claim", "Taken", 1],
    ["select claim($1)", "PostgresError", 1]
  ])
  expect(inspect(snapshot, { depth: 12 })).not.toContain("private")
})
