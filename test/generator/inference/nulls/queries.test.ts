import { describe, expect, inject, it } from "@effect/vitest"
import { execute } from "../../../support/database.ts"
import { examples, marks } from "./support.ts"

const [{ version }] = await execute(inject("serverUrl"), "select current_setting('server_version_num')::int as version")
const since = (major, ...items) => (version >= major * 10_000 ? items : [])

describe("queries", () => {
  const { inferred, queries } = examples(`
    create table odd (j jsonb not null, at timestamptz not null, r int4range not null, list int[] not null, p path not null);
    create view catalogue as select a.name, b.title from author a left join book b on b.author_id = a.id;
    create view on_view as select name, title, title in ('a', 'b') as t, name in ('a', 'b') as n from catalogue;
    create view tagged as select id, name from author;
    comment on view tagged is '@nullable name';
    create materialized view totals as select name, count(*) from author group by name;
    create domain required as int not null;
    create table with_domain (d required);
    create table parent (a int not null, b int not null);
    create table child (a int not null, b int not null);
    ${version >= 180_000 ? "alter table parent alter b drop not null; alter table parent add not null b no inherit; alter table child alter b drop not null;" : ""}
    alter table child inherit parent;
    ${version >= 180_000 ? "create table late (a int); alter table late add not null a not valid" : "alter table child alter b drop not null"};
    create extension file_fdw; create server files foreign data wrapper file_fdw;
    create foreign table remote (a int not null) server files options (program 'true');
    create table checked (
      a int check (a is not null and a > 0), b int check (b > 0), c int check (c is not null or b > 0),
      d int generated always as (a + 1) stored, e int generated always as (b + 1) stored, f int, g int not null
    );
    alter table checked add check (f is not null) not valid;
    comment on column checked.g is '@nullable';
    create table ordered (a int, b int not null); create table reordered (b int not null, a int);
    alter table reordered inherit ordered;
    create function computed(book) returns int language sql as 'select 1';
    create function nothing_of(author) returns setof int language sql as 'select 1 where false';
    create table ruled (a int not null);
    create rule instead as on insert to ruled do instead insert into with_domain values (1) returning null::int`)

  queries("knows which expressions can give NULL", [
    ["!!?!", "select 1, 'a', null, now()"],
    ["!?!?", "select id + 1, born + 1, name || 'x', name || born from author"],
    ["!?!", "select coalesce(note, title), coalesce(note, note), greatest(note, 'a') from book"],
    ["!??", "select case when true then 1 else 2 end, case when true then 1 end, nullif(1, 2)"],
    ["!?", "select case when note is null then '' else note end, case when note = '' then '' else note end from book"],
    ["!!?", "select note is null, note is not null and note > '', note > '' or false from book"],
    ["!?!!", "select id in (1, 2), id in (1, null), id between 1 and 2, id = any('{1}') from book"],
    ["?", "select 1 = any(array_agg(id)) from book"],
    ["!?", "select 1 = any(array[1, 2]), 1 = any(array['{2,NULL}'::_int4])"],
    ["?", "select coalesce(null, p) + p from odd where p is not null"],
    ["!?!", "select 1 in (select id from book), '' in (select note from book), exists (select from book)"],
    ["?!", "select (1, null::int) = (1, 2), row(null) is distinct from row(1)"],
    ["????", "select j->>'a', array_length(list, 1), list[1], j::int from odd"],
    ["??!?", "select lower(r), extract(month from at), extract(epoch from at), at::time from odd"],
    ["??!!", "select p + p, to_char(at, 'YYYY'), to_char(now(), 'YYYY'), j::text from odd"],
    ["!!?", "select lower(name), substring(name from 2), substring(name from 'x') from author"],
    ["!!?", "select concat(note), format('%s', note), concat(variadic null::text[]) from book"],
    ["!?", "select current_setting('role'), current_setting('app.user', true)"]
  ])

  queries("nulls the outer side of a join, until a condition rules that out", [
    ["!?", "select a.name, b.title from author a left join book b on b.author_id = a.id"],
    ["?!", "select a.name, b.title from author a right join book b on b.author_id = a.id"],
    ["??", "select a.name, b.title from author a full join book b on b.author_id = a.id"],
    ["!?", "select b.title, b.note from author a left join book b on true where b.price > 0"],
    ["?", "select b.title from author a left join book b on true where b.price > 0 or a.id = 1"],
    ["?", "select b.title from author a left join book b on true where b.id is null"],
    ["?", "select b.title from author a left join book b on true where coalesce(b.price, 1) > 0"],
    ["?", "select a.born from author a left join book b on a.born < now()"],
    ["!", "select a.born from author a join book b on a.born < now()"],
    ["??", "select b.id, c.id from author a left join (book b join book c on true) on true"],
    ["!??", "select id, a.id, b.id from author a full join book b using (id)"],
    ["!", "select note from book a join book b using (note)"],
    ["!!?????", "select * from author natural left join book"],
    ["?", "select x from author left join lateral (select 1 as x from book) s on true"],
    ["!", "select n from author left join lateral (select count(*) as n from book) s on true"],
    ["?", "select n from author left join lateral (select count(*) as n from book) s on id = 1"],
    ["?", "select b.id from author a left join book b on false where b.computed = 1"],
    ["!", "select note from book where note is distinct from null"],
    ["?", "select note from book where note || '{}'::text[] = '{}'"]
  ])

  queries("tells empty groups and frames from those that have a row", [
    ["!??", "select count(*), sum(price), array_agg(id) from book"],
    [
      "!?!?",
      "select sum(price), max(note), array_agg(note), sum(price) filter (where id > 1) from book group by author_id"
    ],
    ["??!", "select title, sum(price), count(*) from book group by rollup (title)"],
    ["!?!", "select id, title, sum(price) from book group by id, cube (title)"],
    ["?", "select id from book group by id + 1, rollup (id) having id + 1 > 0"],
    ["??", "select coalesce(note, ''), 1 from book group by rollup (1, 2)"],
    ["!??", "select (select count(*) from book), (select 1 from book), (select count(*) from book having false)"],
    ["?", "select (select count(a.id) from book) from author a"],
    [
      "!!??",
      "select rank() over (), sum(id) over (), lag(id) over (), sum(id) over w from book window w as (rows between 1 following and 2 following)"
    ],
    ["?", "select case when note is null then '' else first_value(note) over () end from book"]
  ])

  queries("follows set operations, VALUES and CTEs", [
    ["!?", "select id, title from book union select id, null from author"],
    ["!", "select note from book intersect select title from book"],
    ["?", "select note from book except select title from book"],
    ["!?", "values (1, 2), (3, null)"],
    ["!?", "with b as (select note from book) select x.note, y.note from b x, b y where x.note > ''"],
    ["?", "with book as (select null::int as id) select id from book"],
    [
      "!??",
      "with recursive r (n, a, b) as (select 1, 1, 1 union all select n + 1, b, null::int from r) select * from r"
    ]
  ])

  queries("knows that set-returning functions pad each other", [
    ["!", "select generate_series(1, 2)"],
    ["??", "select generate_series(1, 2), generate_series(1, 3)"],
    ["??!", "select * from rows from (generate_series(1, 2), generate_series(1, 3)) with ordinality"],
    ["!", "select unnest(string_to_array(note, ',') || array[title]) from book where note > ''"],
    ["?", "select unnest(('{' || title || '}')::text[]) from book"],
    ["?", "select unnest(array[list]) from odd"],
    ["?", "select unnest(array[at]::time[]) from odd"],
    ["?!", "select v, n from unnest(array[1, null]) with ordinality u (v, n)"],
    ["!?", "select key, value from jsonb_each_text('{}')"],
    ["?", "select (select generate_series(1, 0))"],
    ["??", "select a.nothing_of, generate_series(1, 2) from author a"]
  ])

  queries("trusts only the constraints that every stored row keeps", [
    ["?", "select d from with_domain"],
    ["?", "select a from remote"],
    ["!?", "select * from parent"],
    ...since(18, ["?", "select a from late"]),
    ["!??!???", "select * from checked"],
    ["?", "select (r::ordered).a from reordered r"],
    ["!?", "select * from tagged"]
  ])

  queries("reads RETURNING as the row that was written", [
    ["!!?", "insert into author (name) values ('') returning *"],
    ["?", "update book set note = null where note > '' returning note"],
    ["!", "delete from book where note > '' returning note"],
    ["?", "insert into ruled values (1) returning a"],
    ["!", "insert into book values (1, 1, '', 0) on conflict (id) do update set price = 1 returning xmax = 0"],
    ...since(17, [
      "?!",
      "merge into book b using author a on a.id = b.id when not matched by source then delete returning a.name, b.title"
    ]),
    ...since(18, ["?!", "insert into author (name) values ('') returning old.name, new.name"])
  ])

  it("proves the columns of views, but no constraint for rows that were stored earlier", () => {
    expect(["catalogue", "on_view", "totals"].map((name) => marks(inferred().view(name)))).toEqual(["!?", "!??!", "?!"])
  })

  it("finds the parameters of a statement that accept null", () => {
    const { acceptsNull, result } = inferred().statement(
      "select $1, $2 from book where ($2 is null or title = $2) limit $3",
      [23, 25, 20]
    )
    expect(acceptsNull).toEqual([false, true, false])
    expect([marks(result(acceptsNull)), marks(result([true, true, true]))]).toEqual(["!?", "??"])
  })
})

describe("users' casts", () => {
  const { queries, routines } = examples(`
    create type mood as enum ('fine');
    create function to_int(mood) returns int language sql as 'select null::int';
    create cast (mood as int) with function to_int as assignment;
    create function to_mood(boolean) returns mood language sql as $$ select 'fine'::mood $$;
    create cast (boolean as mood) with function to_mood;
    create type span as range (subtype = float8);
    create table moods (m mood not null, flag boolean, during span not null)`)

  queries("count only where they may run", [
    ["!!!!", "select m, m::text, 'fine'::mood, during from moods"],
    ["??", "select m::int, coalesce(m, 'fine')::int from moods where m is not null"],
    ["?", "select flag from moods where flag::mood = 'fine'"]
  ])

  routines("run unseen in an assignment", [
    ["?", "() returns setof int language sql as 'select m from moods'"],
    ["!>?", "(m mood) returns int language plpgsql as 'begin return m; end'"],
    ["!>!", "(m mood) returns int language plpgsql as 'begin return 1; end'"]
  ])
})

describe("an extension's operators", () => {
  const { queries } = examples(`
    create extension isn; create extension cube; create extension pg_trgm;
    create function kind_of(int) returns text language sql as $$ select 'number' $$;
    create function kind_of(date) returns text language sql as 'select null::text';
    create table shapes (code isbn not null, box cube not null)`)

  queries("count only for operands that they may take", [
    ["!!!", "select count(*) = 0, array[1] && array[2], count(*) > 1.5 from shapes"],
    ["!!?", "select title <-> 'a', to_tsvector(title) @@ 'a', to_jsonb(title) @@ '$' from book"],
    ["!?", "select code = code, box && box from shapes"],
    ["!?", "select kind_of(1), kind_of(current_date)"]
  ])
})

describe("a routine that sets search_path as it runs", () => {
  const { routines } = examples("create schema other; create table other.author (name text)")

  routines("may change what any name means", [
    [
      "?",
      `() returns setof text language plpgsql set search_path = public as $$ begin
        set local search_path = other; return query select name from author; end $$`
    ]
  ])
})

describe("users' overloads", () => {
  const { queries, routines } = examples(`
    create extension citext;
    create schema other;
    create function other.upper(int) returns text language sql as 'select null::text';
    create function no_text(text) returns text language sql as 'select null::text';
    create table domains (name text not null);
    create schema auth; create table auth.identities (); create table auth.users (name text);
    create schema storage; create table storage.buckets (); create table users (id int, name text not null);
    create function public.initcap(int) returns text language sql as 'select null::text';
    create function lenient(int, text) returns boolean language sql as 'select nullif(true, $1 = 0)';
    create operator <= (leftarg = int, rightarg = text, function = lenient);
    create table other.author (id int, name text, born date);
    create type mood as enum ('fine');
    create function to_text(mood) returns text language sql as 'select null::text';
    create cast (mood as text) with function to_text as implicit;
    create type grade as enum ('a');
    create function to_grade(mood) returns grade language sql as 'select null::grade';
    create cast (mood as grade) with function to_grade as implicit;
    create table moods (m mood not null, list mood[] not null, at jsonb not null);
    create function pg_catalog.reverse(int) returns text language sql as 'select null::text';
    create domain label as text;
    create function label(int, int default 0) returns text language sql as $$ select '' $$;
    create aggregate public.sum(text) (sfunc = textcat, stype = text, finalfunc = no_text);
    create function scratch() returns void language plpgsql as $$ begin create temp table hidden (a int); end $$;
    create table hidden (a int not null)`)

  queries("are reckoned with wherever a name may mean them", [
    ["!?", "select upper('a'), initcap(1)"],
    ["?!", "select 0 <= 'a'::text, 'a'::citext = 'b'"],
    ["?", "select note from book where 1 <= note"],
    ["?", "select 'fine'::mood::text"],
    ["??!", "select length(m), length(coalesce(list[1], 'fine')), at from moods where m is not null"],
    ["?", "select * from (select m from moods) s union select 'a'::grade"],
    ["??", "select reverse(1), label(null::text)"],
    ["?!", "select sum(title), count(*) from book group by id"],
    ["?", "select note from book where note = null"],
    ["?", "select a from hidden"]
  ])

  routines("are sought in every schema unless the routine sets its path", [
    ["?", "() returns setof text language sql as 'select name from author'"],
    ["!", "() returns setof text language sql as 'select name from public.author'"],
    ["!", "() returns setof text language sql as 'select name from users union select name from domains'"],
    ["!", "() returns setof text language sql set search_path = public, other as 'select name from author'"],
    ["?", "() returns text language sql as $$ select upper('a') $$"]
  ])
})
