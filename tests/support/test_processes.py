import pytest

from fdgen.support.processes import hearing_steps, report_step, run_jobs


def take_steps(count):
    for _ in range(count):
        report_step()
    return count


@pytest.mark.parametrize("workers", [1, 2])
def test_the_parent_hears_the_steps_of_a_job(workers, monkeypatch, request):
    monkeypatch.syspath_prepend(request.config.rootpath)
    heard = []
    with hearing_steps(heard.append):
        assert sorted(run_jobs(take_steps, [0, 5], workers)) == [0, 5]
    assert sum(heard) == 5
    take_steps(1)
    assert sum(heard) == 5
