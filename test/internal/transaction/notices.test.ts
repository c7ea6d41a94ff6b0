import { PgClient } from "@effect/sql-pg"
import { describe, expect, it, layer } from "@effect/vitest"
import { Context, Deferred, Effect, Layer, Logger, Redacted, References, Schema, Stream } from "effect"
import { SqlClient } from "effect/sql"
import { Database, Mock, Procedure, Raw } from "simpycity"
import { Embedded } from "simpycity/embedded"
import { fails, gives, plainSql, scratch } from "../../support/database.ts"
import { poolerFor } from "../../support/pooler.ts"
import { optionalTools } from "../../support/tools.ts"

const schema = `
  create function say(word text) returns text language plpgsql stable as
    $$ begin raise notice '%', word; return word; end $$;
  create function count_to(n int) returns setof int language plpgsql as
    $$ begin for i in 1..n loop raise notice '%', i; return next i; end loop; end $$;
  create function warn() returns void language plpgsql as
    $$ begin raise warning 'löw' using errcode = '01A01', detail = 'one left', hint = 'order'; raise info 'fyi'; end $$;
  create function refuse() returns void language plpgsql as $$ begin raise notice 'last words'; raise 'no'; end $$;
  create procedure in_steps() language plpgsql as $$ begin raise notice 'one'; commit; raise notice 'two'; end $$;
  create table orders (id int);
  create function announce() returns trigger language plpgsql as $$ begin raise notice 'at commit'; return null; end $$;
  create constraint trigger announce after insert on orders initially deferred for each row execute function announce();`

const { Int, String: Text } = Schema
const say = Procedure.one("say", { args: { word: Text }, returns: Text })
const countTo = Procedure.many("count_to", { args: { n: Int }, returns: Int })
const warn = Procedure.void("warn")

/** The messages that the handler has finished with when the effect ends. It is slow, so that a result could overtake it. */
const heard = (effect) =>
  Effect.suspend(() => {
    const messages = []
    const handler = ({ message }) => Effect.map(Effect.sleep(1), () => messages.push(message))
    return Database.onNotice(
      Effect.map(effect, () => [...messages]),
      handler
    )
  })

const logged = (effect) =>
  Effect.suspend(() => {
    const lines = []
    const logger = Logger.make(({ logLevel, message }) => lines.push(`${logLevel} ${message[0]}`))
    return effect.pipe(
      Effect.provide(Logger.layer([logger])),
      Effect.provideService(References.MinimumLogLevel, "Debug"),
      Effect.as(lines)
    )
  })

const db = scratch(schema)

const layers = {
  layerDsn: Database.layerDsn(db.url),
  "layerDsn with multiplex": Database.layerDsn(db.url, { multiplex: true, maxConnections: 1 }),
  "layerDsn with gather": Database.layerDsn(db.url, { gather: true }),
  "the application's own PgClient": Layer.provideMerge(
    Database.layer(),
    PgClient.layer({ url: Redacted.make(db.url) })
  ),
  Embedded: Layer.provideMerge(Layer.effectDiscard(Database.runScript(schema)), Embedded.layer()),
  ...(optionalTools.pgbouncer.path && {
    PgBouncer: Layer.unwrap(Effect.map(poolerFor(db.url), (url) => Database.layerDsn(url, { prepare: false })))
  })
}

describe.each(Object.keys(layers))("on %s", (name) =>
  layer(layers[name], { excludeTestServices: true })((it) => {
    it.effect("the handler gets each field", () =>
      Effect.gen(function* () {
        const notices = []
        yield* warn().pipe(Database.onNotice((notice) => Effect.sync(() => notices.push(notice))))
        const where = expect.stringContaining("warn() line 1 at RAISE")
        expect(notices).toEqual([
          { severity: "WARNING", code: "01A01", message: "löw", detail: "one left", hint: "order", where },
          { severity: "INFO", code: "00000", message: "fyi", detail: undefined, hint: undefined, where }
        ])
      })
    )

    it.effect("every kind of statement is heard once, in order and before its result", () =>
      Effect.gen(function* () {
        const sql = yield* SqlClient.SqlClient
        const order = Raw.void("insert into orders values (1)")()
        const abc = ["a", "b", "c"]
        for (const [effect, messages] of [
          [countTo({ n: 3 }), ["1", "2", "3"]],
          [say.batch(abc.map((word) => ({ word }))), abc],
          [Stream.runDrain(Stream.take(countTo.stream({ n: 3 }, { batchSize: 1 }), 1)), ["1", "2", "3"]],
          [fails(Procedure.void("refuse")(), "PostgresError"), ["last words"]],
          [Procedure.void("in_steps")(), ["one", "two"]],
          [Database.transaction(Effect.andThen(order, Database.transaction(say({ word: "a" })))), ["a", "at commit"]],
          [Database.withSettings(say({ word: "a" }), { "app.id": 1 }), ["a"]],
          [Database.runScript("select say('a'); select say('b')"), ["a", "b"]],
          [plainSql("select say('a')"), ["a"]],
          [Stream.runDrain(sql`select say('a')`.stream), ["a"]],
          [sql.withTransaction(Effect.andThen(order, plainSql("select say('a')"))), ["a", "at commit"]]
        ]) {
          yield* gives(heard(effect), messages)
        }
      })
    )

    it.effect("concurrent callers each hear only their own, in one transaction too", () => {
      const words = Array.from({ length: 24 }, (_, i) => `${i}`)
      const all = Effect.forEach(words, (word) => heard(say({ word })), { concurrency: "unbounded" })
      const expected = words.map((word) => [word])
      return Effect.forEach([all, all, Database.transaction(all)], (effect) => gives(effect, expected))
    })

    it.effect("a handler may make calls, whose notices go to the handler around it", () => {
      const inner = Database.onNotice(say({ word: "a" }), ({ message }) => Effect.orDie(say({ word: `${message}!` })))
      return Effect.forEach([inner, Database.transaction(inner)], (effect) => gives(heard(effect), ["a!"]))
    })

    it.effect("unhandled, a WARNING is logged as a warning and the rest at debug level", () =>
      Effect.andThen(gives(logged(warn()), ["Warn löw", "Debug fyi"]), gives(logged(heard(warn())), []))
    )
  })
)

db.test("a long routine's notices arrive while it runs", function* () {
  const started = yield* Deferred.make()
  const long = Raw.void("do $$ begin raise notice 'started'; perform pg_sleep(300); end $$")()
  yield* Effect.raceFirst(
    Database.onNotice(long, ({ message }) => Deferred.succeed(started, message)),
    gives(Deferred.await(started), "started")
  )
})

db.test("a handler has its services, and one that dies does not fail the call", function* () {
  const Prefix = Context.Service("Prefix")
  const handler = ({ message }) =>
    Effect.flatMap(Prefix, (prefix) => Effect.andThen(Effect.log(prefix + message), Effect.die(0)))
  const call = Effect.provideService(Database.onNotice(say({ word: "a" }), handler), Prefix, "> ")
  yield* gives(logged(gives(call, "a")), ["Info > a", expect.stringMatching(/^Error .*onNotice/)])
})

db.test("a notice does not show a Redacted argument or setting", function* () {
  const secretly = Procedure.void("say", { args: { word: Schema.Redacted(Text) } })({ word: Redacted.make("hunter2") })
  const setting = Database.withSettings(Raw.void("select say(current_setting('app.key'))")(), {
    "app.key": Redacted.make("hunter2")
  })
  const hidden = expect.not.stringContaining("hunter2")
  yield* gives(heard(Effect.andThen(secretly, setting)), [hidden, hidden])
})

it.effect("on a mock, the effect runs and there are no notices", () =>
  Effect.provide(gives(heard(say({ word: "a" })), []), Mock.layer([Mock.on(say, ({ word }) => Effect.succeed(word))]))
)
