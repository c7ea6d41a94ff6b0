/** PGlite takes seconds to start, so each test here asks several things of one load. */
import { expect, it } from "@effect/vitest"
import * as Fs from "node:fs"
import * as Path from "node:path"
import { repositories } from "../support/migrations.ts"

const { embedded, write } = repositories()

it("Supabase's platform is stood in for, and the project's own definitions win", async () => {
  const files = {
    "supabase/migrations/1_a.sql": `create extension if not exists citext with schema extensions;
      create extension vector with schema extensions;
      create table profiles (id uuid primary key default uuid_generate_v4() references auth.users, v vector(3), e citext);
      create policy own on profiles to authenticated using (id = auth.uid() and auth.jwt() ->> 'a' = 'b');
      insert into storage.buckets (id, name, public) values ('a', 'a', true);
      create policy files on storage.objects using ((storage.foldername(name))[1] = auth.uid()::text);
      alter publication supabase_realtime add table profiles;
      select cron.schedule('a', '* * * * *', 'select 1');
      set search_path = '';`,
    "supabase/migrations/2_b.sql": `create function me() returns uuid return auth.uid();
      create function auth.uid() returns uuid language sql as $$ select '00000000-0000-0000-0000-000000000001'::uuid $$;
      create function auth.role(wanted text) returns boolean return auth.role() = wanted;
      create function auth.email() returns int return 1;
      create type auth.aal_level as enum ('mine');
      create table if not exists auth.sessions (mine int);
      create view ends as select s.not_after from auth.sessions s;
      create trigger t after delete on storage.objects execute function storage.not_stood_in();
      grant select on storage.prefixes to anon;`,
    "supabase/migrations/3_c.sql": `create function email(p profiles) returns text return p.e;
      alter table profiles add n int default 1;`,
    "supabase/seed.sql": "select 1 / 0"
  }
  const progress = []
  const ask = [
    "select me()",
    "select objid::regproc::text from pg_depend where refclassid = 'pg_type'::regclass and refobjid = 'profiles'::regtype and deptype = 'n'",
    "select attname from pg_attribute where attrelid = 'auth.sessions'::regclass and attnum > 0",
    `select proname from pg_proc p where pronamespace = 'auth'::regnamespace
      and not exists (select from pg_depend where objid = p.oid and deptype = 'e') order by 1`
  ]
  const onProgress = ({ done, file, total }) => progress.push(`${done}/${total} ${Path.basename(file)}`)
  expect(await embedded(files, { from: "supabase", ask, onProgress, schemas: ["public"] })).toMatchObject({
    layout: "Supabase",
    answer: [["00000000-0000-0000-0000-000000000001"], ["email"], ["mine", "not_after"], ["email", "role", "uid"]],
    report: { schemas: ["public"], standIns: expect.arrayContaining(["storage"]) },
    summary: [
      "skipped supabase/migrations/1_a.sql:8: it needs the extension pg_cron",
      "skipped supabase/migrations/2_b.sql:8 supabase/migrations/2_b.sql:9: it needs a part of Supabase"
    ]
  })
  expect(progress).toEqual(["0/3 1_a.sql", "1/3 2_b.sql", "2/3 3_c.sql"])
})

it("an extension that PGlite lacks is a warning while it changes nothing that is generated", async () => {
  const script = `create extension ltree version '1.1';
    create extension pg_cron;
    create extension http;
    create extension postgis;
    select cron.schedule('a', '* * * * *', 'select 1');
    create view jobs as select * from cron.job;
    create table places (at geometry(Point, 4326), path ltree, owner uuid references auth.users, name text collate "de-x-icu", area float8 generated always as (st_area(st_buffer(at::geography, 5))) stored);
    create index on places using gist (at);
    create function status(url text) returns int language sql as 'select status from http_get(url)';
    copy exceptable.exceptions (name, description) from stdin;\nDumped\tIt's here.\n\\.
    select set_config('search_path', '', false);
    create extension pg_tle;
    create extension plv8 schema public; create function public.js() returns int language plv8 as 'return 1';
    create extension postgres_fdw schema public; create server s foreign data wrapper postgres_fdw;
    create foreign table public.far (n int) server s;
    grant execute on function public.addauth(text) to public;`
  const ask = [
    "select pg_get_function_result('public.status'::regproc)",
    "select description from exceptable.exceptions where name = 'Dumped'"
  ]
  const lacks = (line, name) =>
    `warning: a.sql:${line}: PGlite lacks the extension ${name}, so what needs it is skipped`
  expect(await embedded({ "a.sql": script }, { ask, schemas: ["public"] })).toMatchObject({
    answer: [["integer"], ["It's here."]],
    summary: [
      lacks(2, "pg_cron"),
      lacks(3, "http"),
      lacks(4, "postgis"),
      "warning: a.sql:7: this looks like a Supabase project, so the platform's schemas are stood in for",
      lacks(14, "pg_tle"),
      lacks(15, "plv8"),
      lacks(16, "postgres_fdw"),
      "skipped a.sql:5 a.sql:6: it needs the extension pg_cron",
      "skipped a.sql:8: it needs the extension postgis",
      "skipped a.sql:18: it needs the extension postgres_fdw"
    ]
  })
})

it("it is an error when a routine depends on what was skipped", async () => {
  const script = `create extension rare;
    create table t (n int); insert into its_schema.settings values (1);
    alter table t add check (rare_test(n));
    create function add(n int) returns void language sql as 'insert into t values (n)';`
  expect((await embedded({ "a.sql": script }, { schemas: ["public"] })).error).toMatch(
    /^a.sql:3: t needs the extension rare, .* --dsn$/
  )
})

it("SQL that is built as it runs can neither write a file nor start a program", async () => {
  const made = Path.join(write({}), "made")
  const script = `create function run(sql text) returns void language plpgsql as $$
      begin execute sql; exception when undefined_file or wrong_object_type then end $$;
    select run('copy (select 1) to ''${made}''');
    select run('copy (select 1) to program ''touch ${made}''');`
  expect((await embedded({ "a.sql": script })).error).toBe("a.sql:4: PGlite cannot run this. It never starts a program")
  expect(Fs.existsSync(made)).toBe(false)
})
