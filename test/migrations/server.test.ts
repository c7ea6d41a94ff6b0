import { expect, inject, it } from "@effect/vitest"
import { execute } from "../support/database.ts"
import { repositories, tables } from "../support/migrations.ts"

const { onServer, role } = repositories()

it("a load makes the roles that it misses, and leaves those that the server had as they are", async () => {
  await execute(inject("serverUrl"), `create role ${role}_old`)
  const script = `create role ${role}_old;
    alter role ${role}_old login;
    do $$ begin execute 'alter role ${role}_old ' || 'createdb'; end $$;
    grant usage on schema public to ${role}_old, ${role}_new;
    alter role ${role}_new login;
    alter database shop set app.mode = 'test';`
  const ask = `select (rolcanlogin, rolcreatedb, rolsuper)::text from pg_roles where rolname ^@ '${role}_' order by rolname`
  const { answer, report, summary } = await onServer({ "a.sql": script }, { ask })
  expect(answer).toEqual(["(t,f,f)", "(f,f,f)"])
  expect(report.settings).toEqual({ "app.mode": "test" })
  expect(summary).toEqual([
    "skipped a.sql:1: the role is there already",
    "skipped a.sql:2 a.sql:3: it would change a role that the server had already, or another database"
  ])
})

it("what another session does to the server meanwhile is not put down to a statement", async () => {
  await execute(inject("serverUrl"), `create role ${role}busy`)
  let isLoaded = false
  const meddle = async () => {
    for (let n = 0; ; n++) {
      if (isLoaded) return
      await execute(inject("serverUrl"), `alter role ${role}busy connection limit ${n}`)
    }
  }
  const meddling = meddle()
  const script = Array.from({ length: 40 }, (_, n) => `create role ${role}made${n};`).join("\n")
  const ask = `select count(*)::int from pg_roles where rolname ^@ '${role}made'`
  const loaded = await onServer({ "a.sql": script }, { ask }).finally(() => (isLoaded = true))
  await meddling
  expect(loaded).toMatchObject({ answer: [40], summary: [] })
})

it("a role that the server had may gain a membership, and loses none", async () => {
  await execute(inject("serverUrl"), `create role ${role}user; create role ${role}had role ${role}user`)
  const script = `create role ${role}gained; grant ${role}gained to ${role}user;\nrevoke ${role}had from ${role}user;`
  const ask = `select roleid::regrole::text from pg_auth_members where member = '${role}user'::regrole order by 1`
  expect(await onServer({ "a.sql": script }, { ask })).toMatchObject({
    answer: [`${role}gained`, `${role}had`],
    summary: [expect.stringMatching(/^skipped a.sql:2: it would change a role/)]
  })
})

it("a search path that is stored for the database holds from the next connection", async () => {
  const files = {
    "1.sql": "create schema app; alter database shop set search_path = app; create table a ();",
    "2.sql": "create table b ();"
  }
  expect((await onServer(files, { ask: tables })).answer).toEqual(["app.b", "public.a"])
})

it("what older versions allowed still runs, and leaves no setting on a function", async () => {
  const script = `create table t (n int); insert into t values (1);
    create function f() returns bigint language plpgsql as 'begin return (select count(*) from t); end';
    create materialized view m as select f();
    refresh materialized view m;
    create role ${role}x; set role ${role}x; create table u ();`
  const ask = ["select f::int from m", "select proconfig from pg_proc where proname = 'f'", tables]
  expect(await onServer({ "a.sql": script }, { ask })).toMatchObject({
    answer: [[1], [null], ["public.t", "public.u"]],
    summary: []
  })
})

it("a deferred constraint that fails at the tool's commit names the file", async () => {
  const script = "create table t (n int unique deferrable initially deferred);\ninsert into t values (1), (1);\n"
  expect((await onServer({ "1_a.up.sql": script })).error).toMatch(/^1_a.up.sql:2: duplicate key/)
})
