import { describe, expect } from "@effect/vitest"
import { Effect, Schema } from "effect"
import { SqlClient } from "effect/sql"
import { Database, Procedure, Raw } from "simpycity"
import { fails, gives, plainSql, scratch } from "../../support/database.ts"

const { Int, String: Text, Struct } = Schema
const db = scratch(`
  create table posted (n int);
  create type mood as enum ('ok');
  create procedure post() language plpgsql as $$ declare label text := 'ok'; m mood; begin
    insert into posted values (1);
    commit;
    m := label;
  end $$;
  create type pair as (a int, b int);
  create procedure fail_after_commit(bad boolean, how text) language plpgsql as $$ begin
    if bad then insert into posted values (1); commit; execute how; end if;
  end $$;
  create sequence runs;
  create function unsupported(bad boolean) returns void language plpgsql as $$ begin
    if bad then perform nextval('runs'); raise feature_not_supported; end if;
  end $$;`)
const one = { maxConnections: 1 }
const posted = Effect.map(db.sql("delete from posted returning n"), ({ length }) => length)
const logging = { ...one, startupParameters: { log_parameter_max_length_on_error: "64" } }

describe("a call is repeated only on proof that nothing ran", () => {
  db.test(
    "a procedure that commits, and then meets a type that was made anew",
    function* () {
      const post = Procedure.void("post")()
      yield* post
      yield* db.sql("drop type mood; create type mood as enum ('ok')")
      yield* fails(post, "PostgresError")
      yield* gives(posted, 2)
    },
    one
  )

  for (const [name, options] of Object.entries({ "": one, ", with parameters logged": logging })) {
    db.test(
      `a procedure that commits, and then fails as a stale plan would${name}`,
      function* () {
        const args = { bad: Schema.Boolean, how: Text }
        for (const call of [
          Procedure.void("fail_after_commit", { args }),
          Raw.void("call fail_after_commit($1, $2)", { args })
        ]) {
          for (const how of [
            "select '(1)'::pair",
            "select missing()",
            "select 'simpycity: the plan is stale'::boolean"
          ]) {
            yield* call({ bad: false, how })
            yield* fails(call({ bad: true, how }), "PostgresError")
            yield* gives(posted, 1)
          }
        }
      },
      options
    )
  }

  db.test(
    "a function that fails as an outdated prepared statement would",
    function* () {
      const call = Raw.void("select unsupported($1)", { args: { bad: Schema.Boolean } })
      yield* call({ bad: false })
      yield* fails(call({ bad: true }), "PostgresError", { code: "0A000" })
      yield* gives(db.sql("select last_value::int from runs"), [{ last_value: 1 }])
    },
    one
  )
})

db.test(
  "a stale plan is rebuilt when the server logs parameters",
  function* () {
    yield* db.sql(`create table t (a text, n int); insert into t values ('a', 1);
    create function flat(n int) returns t language plpgsql as 'begin return (select t from t); end';
    create function deep(n int) returns t[] language plpgsql as 'begin return array(select t from t); end'`)
    const [args, Row] = [{ n: Int }, Struct({ a: Text, n: Schema.Number })]
    const calls = Effect.all([
      Procedure.one("flat", { args, returns: Row })({ n: 1 }),
      Effect.map(Procedure.one("deep", { args, returns: Schema.Array(Row) })({ n: 1 }), ([row]) => row),
      Raw.one("update t set a = a where $1 > 0 returning *", { args, returns: Row })({ n: 1 })
    ])
    yield* calls
    yield* db.sql("alter table t alter n type float8 using 1.5")
    yield* gives(calls, Array(3).fill({ a: "a", n: 1.5 }))
  },
  logging
)

describe("a statement that was prepared under other settings", () => {
  const tenants = 300

  db.test(
    `is not reused: ${tenants} tenants on a pool of 4`,
    function* () {
      yield* db.sql(`do $$ begin for i in 1..${tenants} loop execute format(
      'create schema t%1$s; create type t%1$s.plan as enum (''%1$s'');
       create view t%1$s.account as select ''%1$s''::t%1$s.plan as plan', i); end loop; end $$`)
      const read = Raw.one("with a as (table account) select plan from a", { returns: Text })()
      const plain = Effect.map(
        plainSql("select plan, plan::text as name from account where plan is not null"),
        ([{ name }]) => name
      )
      const visit = (i) => {
        const [n, both] = [(i % tenants) + 1, Effect.all([read, plain])]
        const settings = { search_path: `t${n}` }
        return gives(i % 7 < 4 ? Database.transaction(both, { settings }) : Database.withSettings(both, settings), [
          `${n}`,
          `${n}`
        ])
      }
      yield* Effect.forEach(Array(2 * tenants).keys(), visit, { concurrency: 8 })
      const [{ count }] = yield* plainSql("select count(*)::int from pg_prepared_statements")
      expect(count).toBeLessThan(110)
    },
    { maxConnections: 4 }
  )

  db.test(
    "does not fail for the types of its result",
    function* () {
      for (const name of ["a", "b"]) {
        yield* db.sql(`create schema ${name}; create type ${name}.plan as enum ('${name}');
        create table ${name}.account as select '${name}'::${name}.plan as plan, false as seen`)
      }
      const see = Raw.one("update account set seen = true returning plan", { returns: Text })()
      for (const name of "abab") yield* gives(Database.transaction(see, { settings: { search_path: name } }), name)
      const sql = yield* SqlClient.SqlClient
      for (const name of "abab") {
        yield* gives(
          Database.transaction(Effect.andThen(sql`select set_config('search_path', ${name}, true)`, see)),
          name
        )
        yield* gives(Database.transaction(Effect.andThen(plainSql(`set local search_path = ${name}`), see)), name)
      }
    },
    one
  )

  db.test(
    "does not keep the value of a literal",
    function* () {
      const epoch = Raw.one("select extract(epoch from timestamptz '1970-01-01')::int", { returns: Int })()
      const month = Raw.one("select extract(month from date '01/02/2000')::int", { returns: Int })()
      for (const [TimeZone, DateStyle, expected] of [
        ["UTC", "MDY", [0, 1]],
        ["Asia/Tokyo", "DMY", [-32400, 2]]
      ]) {
        const both = Effect.all([epoch, month])
        yield* gives(Database.withSettings(both, { TimeZone, DateStyle }), expected)
        yield* gives(Database.transaction(both, { settings: { timezone: TimeZone, datestyle: DateStyle } }), expected)
        yield* plainSql(
          `select set_config('timezone', '${TimeZone}', false), set_config('datestyle', '${DateStyle}', false)`
        )
        yield* gives(both, expected)
      }
    },
    one
  )

  db.test(
    "does not keep the value of a function that is wrongly IMMUTABLE",
    function* () {
      yield* db.sql(`create function who() returns text language plpgsql immutable as
      $$ begin return current_setting('app.user'); end $$`)
      const who = Procedure.one("who", { returns: Text })()
      for (const user of "abc") yield* gives(Database.withSettings(who, { "app.user": user }), user)
    },
    one
  )

  db.test(
    "is prepared anew after DISCARD ALL",
    function* () {
      const inTransaction = Database.transaction(Raw.one("select 1", { returns: Int })(), {
        settings: { "app.user": "a" }
      })
      yield* gives(Effect.all([inTransaction, Effect.asVoid(plainSql("discard all")), inTransaction]), [
        1,
        undefined,
        1
      ])
    },
    one
  )
})
