/** What the random SQL reads and writes. Every relation has the integer columns a, b and c, so that any two fit together. */

export const tables = ["t1", "t1", "t2", "t2", "t3", "parent", "shuffled"]

/** Something stands between a write to these and their rows. */
export const guarded = ["skipping", "filling", "ruled", "facade"]

export const schema = `
  set check_function_bodies = off;
  create table t1 (a int not null, b int not null default 1, c int);
  create table t2 (a int primary key, b int, c int check (c is not null or b is null));
  create table t3 (a int check (a is not null), b int check (b < 9), c int not null default 2);
  create table parent (a int not null, b int, c int not null);
  create table shuffled (b int, c int not null, a int not null);
  alter table shuffled inherit parent;

  create table skipping (like t1);
  create function skip() returns trigger language plpgsql as $$ begin
    if tg_op = 'DELETE' or new.a = 1 then return old; end if;
    return new;
  end $$;
  create trigger t before insert or update or delete on skipping for each row execute function skip();
  create table filling (like t1);
  create function fill() returns trigger language plpgsql as $$ begin
    if tg_op = 'DELETE' then return old; end if;
    new.b := coalesce(new.b, 0);
    new.c := null;
    return new;
  end $$;
  create trigger t before insert or update or delete on filling for each row execute function fill();
  create table ruled (like t1);
  create rule r as on insert to ruled do instead insert into t1 values (1) returning c, c, c;
  create view facade as select * from t1;
  create function blank() returns trigger language plpgsql as $$ begin new.a := null; return new; end $$;
  create trigger t instead of insert or update on facade for each row execute function blank();

  create function fail(why int default 0) returns int language plpgsql as $$ begin raise 'failed'; end $$;
  create function computed(anyelement) returns int language sql as 'select 1';
  create function first_of(t t1) returns int language sql as 'select t.a';
  create function first_if_any(t t1) returns int language plpgsql as $$ begin
    if t is null then return 0; end if;
    return t.a;
  end $$;
  create function former(p int, q int = 1) returns int language sql as 'select p';
  create function latter(p int, q int = null) returns int language sql as 'select q';
  create procedure rotate(out a int, out b int, out c int, p int, q int) language sql as 'select q, p, null::int';
  create function up_to(int) returns setof int strict language sql as 'select generate_series(1, least($1, 2))';

  -- The positions of the columns that were NULL in any row, or NULL if the statement failed. It keeps no change.
  create function nulls_in(statement text) returns int[] language plpgsql as $$
  declare
    r record;
    seen int[] := '{}';
  begin
    for r in execute statement loop
      seen := seen || array(
        select i - 1 from json_each(to_json(r)) with ordinality e (key, value, i)
        where value::text = 'null' and i - 1 <> all (seen))::int[];
    end loop;
    raise sqlstate 'UNDO0';
  exception
    when sqlstate 'UNDO0' then return seen;
    when others then return null;
  end $$`

const fill = (rows) =>
  `truncate t1, t2, t3, parent, skipping, filling, ruled;
  ${Object.entries(rows)
    .map(([table, values]) => `insert into ${table} (a, b, c) values ${values};`)
    .join("")}`

/** No rows, as many NULLs as there can be, and two mixtures in which some tables are empty. */
export const contents = [
  fill({}),
  fill({ t1: "(1, 1, null)", t2: "(2, null, null)", t3: "(0, null, 0)", shuffled: "(1, null, 1)" }),
  fill({
    t1: "(0, 1, null), (1, 2, 2)",
    t2: "(0, 0, 0), (1, null, null), (2, null, 1)",
    parent: "(2, 2, 2)",
    skipping: "(0, 0, 0), (2, 2, null)",
    filling: "(1, 1, 1)"
  }),
  fill({ t1: "(1, 1, 1), (2, 0, null)", t3: "(1, 1, 1), (2, null, 0)", shuffled: "(0, 1, 2), (2, null, 1)" })
]
